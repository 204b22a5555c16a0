export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const DURATIONS = [
  ...[5, 15, 30].map((count) => count * MINUTE),
  ...[1, 3, 8, 12, 24].map((count) => count * HOUR),
  ...[3, 7, 30, 90].map((count) => count * DAY),
];

export const RESOLUTIONS = [
  ...[1, 5, 10, 30].map((count) => count * SECOND),
  ...[1, 5, 15, 30].map((count) => count * MINUTE),
  ...[1, 3, 6, 12, 24].map((count) => count * HOUR),
];

const UNITS = [
  ['day', DAY],
  ['hour', HOUR],
  ['minute', MINUTE],
] as const;

/** Such as "15 minutes". */
export function describeDuration(ms: number): string {
  const [unit, length] = UNITS.find(([, length]) => ms >= length && ms % length === 0) ?? ['second', SECOND];
  return `${ms / length} ${unit}${ms === length ? '' : 's'}`;
}

/** The usual choices, with the given ones in their places among them. */
export function including(usual: number[], ...given: number[]): number[] {
  return [...new Set([...usual, ...given])].sort((a, b) => a - b);
}

/** The resolution that gives `duration` about as many points as `model` has. */
export function resolutionFor(duration: number, model: { duration: number; resolution: number }): number {
  if (duration === model.duration) return model.resolution;
  const wanted = (duration * model.resolution) / model.duration;
  const distance = (resolution: number): number => Math.abs(Math.log(resolution / wanted));
  return Math.min(
    duration,
    RESOLUTIONS.reduce((best, each) => (distance(each) < distance(best) ? each : best)),
  );
}
