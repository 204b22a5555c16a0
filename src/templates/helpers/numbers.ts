import { type Position, readPosition } from '../position.ts';
import { numberOf } from '../values.ts';
import type { Helper, Helpers } from './helper.ts';

const EARTH_RADIUS_METRES = 6_371_008.8;

export const NUMBERS: Helpers = {
  add: numeric(2, (a, b) => a + b),
  subtract: numeric(2, (a, b) => a - b),
  multiply: numeric(2, (a, b) => a * b),
  divide: numeric(2, (a, b) => a / b),
  min: numeric(2, Math.min),
  max: numeric(2, Math.max),
  ceil: numeric(1, Math.ceil),
  floor: numeric(1, Math.floor),
  scaleLinear: numeric(
    5,
    (fromLow, fromHigh, toLow, toHigh, value) =>
      toLow + ((value - fromLow) * (toHigh - toLow)) / (fromHigh - fromLow),
  ),
  gpsDistance: {
    takes: [2, 2],
    call(values, { budget }) {
      budget.spend(20);
      const [from, to] = values.map(readPosition);
      return from && to && metresBetween(from, to);
    },
  },
};

function numeric(count: number, operate: (...numbers: number[]) => number): Helper {
  return {
    takes: [count, count],
    call: (values, { budget }) => operate(...values.map((value) => numberOf(value, budget))),
  };
}

/** By the haversine formula. */
function metresBetween(from: Position, to: Position): number {
  const radians = (degrees: number): number => (degrees * Math.PI) / 180;
  const haversine = (degrees: number): number => Math.sin(radians(degrees) / 2) ** 2;
  const narrowing = Math.cos(radians(from.latitude)) * Math.cos(radians(to.latitude));
  const chord = haversine(to.latitude - from.latitude) + narrowing * haversine(to.longitude - from.longitude);
  return 2 * EARTH_RADIUS_METRES * Math.asin(Math.min(1, Math.sqrt(chord)));
}
