import type { DemoDeviceIds } from './devices.ts';

export function demoDashboard(devices: DemoDeviceIds): object {
  const segment = { deviceIds: [devices['pump-1']], attribute: 'flow', aggregation: 'LAST' };
  return {
    name: 'Demo plant',
    public: true,
    blocks: [
      {
        blockType: 'gauge',
        title: 'Flow',
        startX: 0,
        startY: 0,
        width: 2,
        height: 1,
        config: { realTime: true, segment },
      },
      {
        blockType: 'open-event-indicator',
        title: 'Alarm',
        startX: 2,
        startY: 0,
        width: 2,
        height: 1,
        config: {},
      },
    ],
  };
}
