import type { JsonObject } from '../../protocol/json.ts';

/** A made-up device. Its behaviour is a function of the time, so it carries on smoothly after a restart. */
export interface Model {
  id: string;
  tags: JsonObject;
  /** A Plug and Play component. */
  component?: string;
  /** Makes it an IoT Edge device, on which this module sends. `read` then gets the module's desired properties. */
  moduleId?: string;
  read(seconds: number, desired: JsonObject): JsonObject;
  /** Always, unless given. */
  isOnline?(seconds: number): boolean;
}

export const MODELS: Model[] = [
  {
    id: 'pump-1',
    tags: { site: 'north', hall: 'B' },
    read: (seconds, { running = true }) => ({
      temperature: wave(seconds, running ? 61 : 24, 3, 47, 1),
      pressure: running ? wave(seconds, 3.8, 0.35, 19, 2) : 0,
      flow: running ? wave(seconds, 118, 14, 31, 1) : 0,
      running,
      mode: running ? 'automatic' : 'stopped',
      motor: { rpm: running ? wave(seconds, 1480, 12, 11, 0) : 0, phase: 'L1' },
    }),
  },
  {
    id: 'chiller-1',
    tags: { site: 'north', hall: 'C' },
    component: 'evaporator',
    read: (seconds, { setPoint }) => ({
      temperature: wave(seconds, typeof setPoint === 'number' ? setPoint : 6, 0.8, 67, 1),
      load: wave(seconds, 64, 18, 101, 0),
    }),
  },
  {
    id: 'meter-1',
    tags: { site: 'south' },
    read: (seconds) => ({ voltage: wave(seconds, 230, 1.6, 23, 1), current: wave(seconds, 12, 4, 53, 2) }),
  },
  {
    id: 'forklift-1',
    tags: { site: 'south' },
    read: (seconds) => ({
      speed: wave(seconds, 6, 4, 17, 1),
      battery: wave(seconds, 70, 20, 900, 0),
      position: placeInYard(seconds),
    }),
    // It drives out of range for a third of every minute.
    isOnline: (seconds) => seconds % 60 < 40,
  },
  {
    id: 'edge-1',
    tags: { site: 'north', hall: 'B' },
    moduleId: 'vibration',
    read(seconds, { threshold }) {
      const vibration = wave(seconds, 2.8, 1.2, 37, 2);
      return { vibration, alarm: vibration > (typeof threshold === 'number' ? threshold : 3.5) };
    },
  },
];

export function wave(
  seconds: number,
  middle: number,
  swing: number,
  period: number,
  decimals: number,
): number {
  const angle = (2 * Math.PI * seconds) / period;
  return Number((middle + swing * (0.75 * Math.sin(angle) + 0.25 * Math.sin(angle * 3.7))).toFixed(decimals));
}

/** A lap takes ten minutes. */
function placeInYard(seconds: number): string {
  const angle = (2 * Math.PI * seconds) / 600;
  const north = Math.sin(angle) + 0.35 * Math.sin(3 * angle) + 0.3 * Math.cos(2 * angle);
  return `${(53.5405 + 0.0007 * north).toFixed(6)},${(9.9845 + 0.003 * Math.cos(angle)).toFixed(6)}`;
}
