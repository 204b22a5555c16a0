import type { JsonObject } from '../../protocol/json.ts';

export interface DemoAttribute {
  name: string;
  dataType: 'number' | 'boolean' | 'string' | 'gps';
  attributeTags: { unit?: string; telemetryKey?: string };
}

const number = (name: string, unit: string, telemetryKey?: string): DemoAttribute => ({
  name,
  dataType: 'number',
  attributeTags: { unit, telemetryKey },
});
const other = (name: string, dataType: DemoAttribute['dataType']): DemoAttribute => ({
  name,
  dataType,
  attributeTags: {},
});

/** The platform device of each simulated one, by the simulated one's id. */
export const DEMO_DEVICES = {
  'pump-1': {
    name: 'Feed pump',
    attributes: [
      number('temperature', '°C'),
      number('pressure', 'bar'),
      number('flow', 'm³/h'),
      number('rpm', 'rpm', 'motor.rpm'),
      other('running', 'boolean'),
      other('mode', 'string'),
    ],
  },
  'chiller-1': { name: 'Chiller', attributes: [number('temperature', '°C'), number('load', '%')] },
  'meter-1': { name: 'Mains meter', attributes: [number('voltage', 'V'), number('current', 'A')] },
  'forklift-1': {
    name: 'Forklift',
    attributes: [number('speed', 'km/h'), number('battery', '%'), other('position', 'gps')],
  },
  'edge-1': {
    name: 'Vibration monitor',
    attributes: [number('vibration', 'mm/s'), other('alarm', 'boolean')],
  },
} satisfies Record<string, { name: string; attributes: DemoAttribute[] }>;

/** The platform devices' ids. */
export type DemoDeviceIds = Record<keyof typeof DEMO_DEVICES, string>;

/** A simulated message as a state report, which has no nested values. */
export function flatten({ motor, ...message }: JsonObject): JsonObject {
  return motor ? { ...message, rpm: (motor as JsonObject).rpm ?? 0 } : message;
}
