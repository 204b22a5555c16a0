const MOST_STEPS = 4;

/** An axis that holds zero and the values, between round numbers unless its ends are given. */
export function axisFor(
  values: number[],
  givenMin: number | undefined,
  givenMax: number | undefined,
): { min: number; max: number; ticks: number[] } {
  const low = givenMin ?? Math.min(0, ...values);
  const wanted = givenMax ?? Math.max(0, ...values);
  const high = wanted > low ? wanted : low + 1;
  const rough = (high - low) / MOST_STEPS;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const min = givenMin ?? Math.floor(low / step) * step;
  const max = givenMax === high ? high : Math.ceil(high / step) * step;
  const first = Math.ceil(min / step);
  const count = Math.floor(max / step + 1e-9) - first + 1;
  return { min, max, ticks: Array.from({ length: count }, (_, index) => (first + index) * step) };
}
