let offsetMs = 0;

/** The time by the server's clock, since a wall screen's own is often wrong. */
export function now(): number {
  return Date.now() + offsetMs;
}

/** The `Date` header counts whole seconds and takes time to arrive, so a smaller difference means nothing. */
const TOLERANCE_MS = 5000;

export function noteServerTime(dateHeader: string | null): void {
  const difference = Date.parse(dateHeader ?? '') - Date.now();
  if (!Number.isNaN(difference)) offsetMs = Math.abs(difference) > TOLERANCE_MS ? difference : 0;
}
