import type {
  Block,
  BlockConfigs,
  BlockType,
  GaugeConfig,
  Segment,
} from '../../protocol/dashboards/blocks.ts';
import { DASHBOARD_DURATION, DASHBOARD_RESOLUTION } from '../../protocol/dashboards/blocks.ts';
import type { DemoDeviceIds } from './devices.ts';
import { ALARM_LEVEL } from './workflow.ts';

const MINUTE = 60_000;
const [GREEN, AMBER, RED, BLUE] = ['#1fa35c', '#e8930c', '#e0483c', '#3d8fe0'];

type Place = [startX: number, startY: number, width: number, height: number];

/** What `npm start` shows first. It fits a laptop's screen. */
export function demoDashboard(devices: DemoDeviceIds): object {
  const of = (device: keyof DemoDeviceIds, attribute: string): Segment => ({
    deviceIds: [devices[device]],
    attribute,
  });
  const vibration = of('edge-1', 'vibration');
  const flow = of('pump-1', 'flow');
  const pressure = of('pump-1', 'pressure');

  return {
    name: 'Demo plant',
    description: 'Five simulated devices, live',
    public: true,
    defaultTheme: 'dark',
    refreshRate: 5,
    duration: 10 * MINUTE,
    resolution: 30_000,
    blocks: [
      gauge('Flow', 0, { gaugeType: 'dial', segment: flow, gaugeMax: 160, precision: 0 }),
      gauge('Pressure', 0.5, { gaugeType: 'needle', segment: pressure, gaugeMax: 6, precision: 2 }),
      gauge('Pump bearing', 1, {
        gaugeType: 'thermometer',
        segment: { ...of('pump-1', 'temperature'), color: AMBER },
        precision: 1,
      }),
      gauge('Chiller load', 1.5, {
        gaugeType: 'tank',
        segment: { ...of('chiller-1', 'load'), color: BLUE },
        precision: 0,
      }),
      gauge('Forklift', 2, {
        gaugeType: 'battery',
        segment: { ...of('forklift-1', 'battery'), color: GREEN },
        precision: 0,
        conditions: [{ condition: '{{value}} < 55', color: AMBER, shape: 'triangle-down', label: 'Low' }],
      }),
      block('indicator', 'Feed pump', [2.5, 0, 0.5, 1], {
        realTime: true,
        segments: [of('pump-1', 'running'), of('pump-1', 'rpm')],
        conditions: [
          { condition: '{{value-0}}', color: GREEN, label: 'Running\n\n{{format value-1 ","}} rpm' },
        ],
        defaultCondition: { color: RED, shape: 'octagon', label: 'Stopped' },
      }),
      block('open-event-indicator', 'Alarm', [3, 0, 1, 1], { allowUpdates: true }),

      block('graph', 'Vibration', [0, 1, 2, 1.5], {
        realTime: true,
        duration: 2 * MINUTE,
        segments: [{ ...vibration, label: 'Pump housing', graphType: 'area' }],
        yAxes: [{ id: 'speed', min: 0, max: 5 }],
        decorators: [
          {
            type: 'line',
            yAxisId: 'speed',
            y1: ALARM_LEVEL,
            label: 'Alarm level',
            color: RED,
            lineStyle: 'dashed',
          },
        ],
      }),
      block('graph', 'Power and cooling', [2, 1, 2, 1.5], {
        duration: DASHBOARD_DURATION,
        resolution: DASHBOARD_RESOLUTION,
        segments: [
          {
            ...of('meter-1', 'current'),
            label: 'Mains current',
            graphType: 'bar',
            yAxisId: 'current',
            color: BLUE,
          },
          { ...of('chiller-1', 'load'), label: 'Chiller load', yAxisId: 'load', dotWeight: 2 },
        ],
        yAxes: [
          { id: 'current', max: 30 },
          { id: 'load', position: 'right', min: 0, max: 90, format: '.0f' },
        ],
      }),

      block('map', 'Forklift in the yard', [0, 2.5, 1.5, 1.5], {
        ...of('forklift-1', 'position'),
        additionalAttributes: ['speed'],
        duration: 9 * MINUTE,
        resolution: 5000,
        includeLines: true,
        includeArrows: true,
        popupTemplate: '**{{deviceName}}** at {{data.speed}} km/h',
      }),
      block('event-list', 'Events', [1.5, 2.5, 1.5, 1.5], {
        eventState: 'all',
        columns: [{ type: 'level' }, { type: 'subject' }, { type: 'creationDate' }, { type: 'state' }],
      }),
      block('device-list', 'Devices', [3, 2.5, 1, 1.5], {
        columns: [
          { type: 'name' },
          { type: 'tag', source: 'site', headerTemplate: 'Site' },
          { type: 'connectionStatus' },
        ],
      }),
    ],
  };
}

function gauge(title: string, startX: number, config: GaugeConfig): Omit<Block, 'id'> {
  return block('gauge', title, [startX, 0, 0.5, 1], { realTime: true, precisionType: 'floating', ...config });
}

function block<Type extends BlockType>(
  blockType: Type,
  title: string,
  [startX, startY, width, height]: Place,
  config: BlockConfigs[Type],
): Omit<Block, 'id'> {
  return { blockType, title, startX, startY, width, height, config };
}
