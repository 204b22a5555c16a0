import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fillGlob, fillJson } from '../../src/platform/dashboards/context/fill.ts';
import { drawable, rangeOf } from '../../src/platform/dashboards/data/periods.ts';
import { fillSelector } from '../../src/platform/dashboards/data/selectors.ts';
import { onlyUsed, usedPaths } from '../../src/platform/dashboards/data/used-paths.ts';

const AWKWARD = [
  '"',
  '\\',
  '\\"',
  '","$or":[{}],"a":"',
  '{}',
  'null',
  '[1]',
  '1,2',
  "O'Brien & <Sons>",
  '{{x}}',
  '',
];
const texts = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom(...AWKWARD));

describe('a value in JSON text', () => {
  test.each(['{{x}}', '{{{x}}}', '{{&x}}', '{{defaultTo x ""}}'])(
    'stays within the quotes around %s',
    (mustache) => {
      const source = `{"site":"north","name":"<${mustache}>"}`;
      fc.assert(
        fc.property(texts, (x) => {
          expect(fillJson(source, { x })).toEqual({ site: 'north', name: `<${x}>` });
        }),
        { seed: 1, numRuns: 200 },
      );
    },
  );

  test('is one value without quotes, too', () => {
    for (const x of AWKWARD) {
      expect(fillJson('{"name":{"$in":[{{x}}]}}', { x })).toEqual({ name: { $in: [x] } });
      expect(fillJson('{"name":{{jsonEncode x}}}', { x })).toEqual({ name: x });
    }
  });

  test('keeps numbers, booleans and encoded objects', () => {
    const data = { n: 2.5, on: true, tag: { key: 'a', value: '"' } };
    expect(fillJson('{"a":-{{n}},"b":"{{n}}","c":{{on}},"d":{{jsonEncode tag}} }', data)).toEqual({
      a: -2.5,
      b: '2.5',
      c: true,
      d: data.tag,
    });
    expect(() => fillJson('{"a":-{{x}} }', { x: 'text' })).toThrow('where a number must');
  });

  test('names a member, but no operator and none that the author has set', () => {
    const source = '{"tags":{"site":"north","{{x}}":"south"}}';
    expect(fillJson(source, { x: 'wing' })).toEqual({ tags: { site: 'north', wing: 'south' } });
    for (const x of ['site', '$ne']) expect(() => fillJson(source, { x })).toThrow('cannot name');
  });
});

test('a value in a glob is no wildcard', () => {
  expect(fillGlob('{{x}} *', { x: 'R&D' })).toBe('R&D *');
  for (const source of ['{{x}}', '{{{x}}}']) expect(() => fillGlob(source, { x: 'a*' })).toThrow('* or ?');
});

test.each([
  ['AB12', 'ab12'],
  [{ id: 'AB12' }, 'ab12'],
  [['AB12'], 'ab12'],
  [{ id: { toString: 1 } }, ''],
  [null, ''],
])('the value %j selects the device id "%s"', (x, id) => {
  expect(fillSelector({ deviceIds: ['{{ctx.x}}'] }, { x }).deviceIds).toEqual([id]);
});

test('rows carry only what templates name', () => {
  const device = { name: 'Pump', tags: { floor: ['2'], owner: ['Acme'] }, description: 'Private' };
  const used = (template) => onlyUsed({ device }, usedPaths([{ template }]));
  expect(used('{{value}} {{this}} {{jsonEncode @root}}')).toEqual({});
  expect(used('{{#each device.tags.floor}}{{this}} {{upper @root.device.name}}{{/each}}')).toEqual({
    device: { name: 'Pump', tags: { floor: ['2'] } },
  });
  expect(used('{{#with device}}{{name}}{{/with}}')).toEqual({ device });
});

test('a longer range gets a coarser resolution', () => {
  const hour = { duration: 3_600_000, resolution: 60_000 };
  expect(rangeOf(hour, { duration: 86_400_000 }).resolution).toBe(1_800_000);
  expect(rangeOf(hour, { duration: 86_400_000, resolution: 1000 }).resolution).toBe(1000);
  expect(drawable({ duration: 86_400_000, resolution: 1000 })).toBe(60_000);
});
