import type { Json } from '../../protocol/json.ts';
import { addValue, asNumber, type Sample, type Statistics } from '../storage/statistics.ts';
import type { Aggregation, Point } from './query.ts';

/** Undefined without points, or without numbers for an aggregation that needs them. */
export function aggregatePoints(points: readonly Point[], aggregation: Aggregation): Json | undefined {
  let statistics: Statistics | undefined;
  for (const { time, value } of points.toSorted((a, b) => a.time - b.time)) {
    statistics = addValue(statistics, time, value);
  }
  if (!statistics) return undefined;
  const numbers = points.flatMap(({ value }) => asNumber(value) ?? []);
  return sampleOf(statistics, aggregation)?.[1] ?? compute(statistics, numbers, aggregation);
}

export function sampleOf({ first, last }: Statistics, aggregation: Aggregation): Sample | undefined {
  if (aggregation === 'LAST') return last;
  return aggregation === 'FIRST' ? first : undefined;
}

export function compute(
  statistics: Statistics,
  numbers: number[],
  aggregation: Aggregation,
): number | undefined {
  if (aggregation === 'COUNT') return statistics.count;
  if (!statistics.numbers) return undefined;
  if (aggregation === 'MEDIAN') return median(numbers);
  const [count, sum, squares, min, max] = statistics.numbers;
  const results: Partial<Record<Aggregation, number>> = {
    MEAN: sum / count,
    MIN: min,
    MAX: max,
    SUM: sum,
    STD_DEV: Math.sqrt(squares / count),
  };
  return results[aggregation];
}

function median(numbers: number[]): number {
  const sorted = Float64Array.from(numbers).sort();
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] as number) / 2 + (sorted[Math.ceil(middle)] as number) / 2;
}
