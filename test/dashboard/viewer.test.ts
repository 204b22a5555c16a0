import { expect, test } from 'vitest';
import { axisFor } from '../../src/dashboard/blocks/bar/axis.ts';
import { heights, tabulate } from '../../src/dashboard/blocks/graph/series.ts';
import { converted, LivePoints, MAX_LIVE_POINTS } from '../../src/dashboard/live/live-points.ts';
import { parseAddress } from '../../src/dashboard/viewer/address.ts';
import { serveDashboard } from '../../src/functions/dashboard-files.ts';

const points = (...pairs: [number, any][]) => pairs.map(([time, value]) => ({ time, value }));
const graphData = (resolution: number | null, ...series: object[][]): any => ({
  start: 0,
  end: 100,
  resolution,
  segments: series.map((points) => ({ attribute: 'flow', points })),
});

test('live points stay in order, within their window, and after the stored ones', () => {
  const live = new LivePoints(100);
  for (const point of points([10, 1], [20, 2], [150, 5], [140, 3], [140, 4])) live.add(point, 150);
  expect(live.after([])).toEqual(points([20, 2], [140, 4], [150, 5]));
  expect(live.after(points([140, 9]))).toEqual(points([140, 9], [150, 5]));

  const newest = new LivePoints(undefined);
  for (const point of points([20, 2], [10, 1])) newest.add(point, 20);
  expect(newest.after(points([5, 0]))).toEqual(points([20, 2]));
});

test('a flood of live points is bounded, and keeps its peak and its newest', () => {
  const live = new LivePoints(Infinity);
  for (let time = 0; time < 50_000; time++) live.add({ time, value: time === 77 ? 1e6 : time % 10 }, time);
  const kept = live.after([]);
  expect(kept.length).toBeLessThanOrEqual(MAX_LIVE_POINTS);
  expect(kept).toContainEqual({ time: 77, value: 1e6 });
  expect(kept.at(-1).time).toBe(49_999);
});

test.each([
  ['5', 'number', 5],
  ['high', 'number', undefined],
  [0, 'boolean', false],
  ['False', 'boolean', false],
  [5, 'string', '5'],
  [{ rpm: 5 }, 'number', undefined],
  [null, undefined, undefined],
])('a pushed %j of a %s attribute is %j', (value, dataType: any, result) => {
  expect(converted(value, dataType)).toBe(result);
});

test('a graph applies the expression, then sums, and breaks its line at a gap', () => {
  const segment = { expression: '{{value}} * {{ctx.factor}}', cumulative: true, detectDataGaps: true };
  const data = graphData(10, points([0, 1], [10, 2], [40, 3]), points([10, true], [20, 5], [30, 'text']));
  expect(tabulate([segment, {}], data, { factor: 2 })).toEqual({
    times: [0, 10, 10.5, 20, 40],
    columns: [
      [2, 6, null, null, 12],
      [undefined, 1, undefined, 5, undefined],
    ],
  });
});

test('a stack holds a line between its reports, and leaves out hidden series', () => {
  const config = { segments: [{}, {}, {}], yAxes: [{ id: 'a', stacked: true }] };
  const table = tabulate(
    config.segments,
    graphData(null, points([0, 1]), points([0, -5], [10, 20]), points([10, 300])),
    {},
  );
  expect(heights(config, table, new Set())).toEqual([
    [1, 1],
    [-5, 21],
    [undefined, 321],
  ]);
  expect(heights(config, table, new Set([1]))[2]).toEqual([undefined, 301]);
});

test.each([
  [[120, 60], undefined, undefined, [0, 150, [0, 50, 100, 150]]],
  [[-3, 4], undefined, undefined, [-4, 4, [-4, -2, 0, 2, 4]]],
  [[0], undefined, undefined, [0, 1, [0, 0.5, 1]]],
  [[230], 225, 235, [225, 235, [225, 230, 235]]],
])('the axis of the bars %j from %s to %s', (values, givenMin, givenMax, [min, max, ticks]) => {
  expect(axisFor(values, givenMin, givenMax)).toEqual({ min, max, ticks });
});

test('an address gives tags by halves, and what is invalid in it is left out', () => {
  expect(
    parseAddress('?ctx[site][key]=hall&ctx[site][value]=B&ctx[n]=5&duration=-1&end=9e15&theme=red'),
  ).toEqual({
    ctx: { site: { key: 'hall', value: 'B' }, n: '5' },
  });
});

test('with the platform off there is no page', async () => {
  const reply = await serveDashboard({ segments: ['dashboards'] } as any, { PLATFORM_ENABLED: false } as any);
  expect(reply).toMatchObject({ status: 404, body: expect.stringContaining('PLATFORM_ENABLED') });
});
