import type { Visit } from '../../run/visit.ts';

/** `timeSince` is from the last pass before this call, and null if there was none. */
export function passOncePer(
  milliseconds: number,
  time: number,
  visit: Visit,
  key: string,
): Promise<{ passes: boolean; timeSince: number | null }> {
  return visit.step().remember(key, (last: number | undefined) => {
    const timeSince = last === undefined ? null : Math.max(0, time - last);
    const passes = timeSince === null || timeSince >= milliseconds;
    return { value: passes ? time : last, result: { passes, timeSince } };
  });
}
