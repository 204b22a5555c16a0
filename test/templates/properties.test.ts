import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { parseExpression } from '../../src/templates/expression.ts';
import { HELPERS } from '../../src/templates/helpers/helpers.ts';
import { parseJsonTemplate } from '../../src/templates/json-template.ts';
import { parsePath, readPath, writePath } from '../../src/templates/paths.ts';
import { loadPatterns } from '../../src/templates/patterns.ts';
import { parseTemplate } from '../../src/templates/template.ts';
import { TemplateError } from '../../src/templates/template-error.ts';

const SEEDED = { seed: 18, numRuns: 500 };
const piece = fc.constantFrom(
  ...'{{ }} {{{ }}} {{# {{/ {{else}} ( ) [ ] . ../ @ = " \' \\ ~ ^ + ! , < & 1 a this if each with add obj __proto__'.split(
    ' ',
  ),
  ' ',
  '\n',
  '{{a}}',
);
const awkwardText = fc.oneof(
  fc.array(piece, { maxLength: 12 }).map((pieces) => pieces.join('')),
  fc.string({ unit: 'binary' }),
);
const anyValue = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  awkwardText,
  fc.date(),
  fc.double(),
  fc.constantFrom(undefined, { toString: 1, valueOf: 1 }, JSON.parse('{"__proto__":{"polluted":1}}')),
);

function failsOnlyAsTemplate(attempt: () => unknown) {
  try {
    attempt();
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
  }
}

beforeAll(loadPatterns);

test('any source is parsed and evaluated, or refused with a TemplateError', () => {
  const property = fc.property(awkwardText, anyValue, (source, a) => {
    failsOnlyAsTemplate(() => readPath({ a }, parsePath(source)));
    for (const parse of [parseTemplate, parseExpression, parseJsonTemplate]) {
      failsOnlyAsTemplate(() => parse(source).evaluate({ a }));
      failsOnlyAsTemplate(() => parse(`{{${source}}}`).evaluate({ a }));
    }
  });
  fc.assert(property, SEEDED);
});

test.each([...HELPERS])('%s takes any values, changes none and gives no function', (name, { takes }) => {
  const names = ['a', 'b', 'c', 'd', 'e'].slice(0, takes[1]);
  const template = parseTemplate(`{{${name} ${names.join(' ')} x=a}}`);
  const values = fc.record({ a: anyValue, b: anyValue, c: anyValue, d: anyValue, e: anyValue });
  const property = fc.property(values, (data) => {
    const before = fc.stringify(data);
    failsOnlyAsTemplate(() => expect(template.evaluate(data)).not.toBeTypeOf('function'));
    expect(fc.stringify(data)).toBe(before);
    expect(Object.keys(Object.prototype)).toEqual([]);
  });
  fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test('text in the data stays text in every language', () => {
  const [raw, escaped] = [parseTemplate('<{{{a}}}>'), parseTemplate('{{a}}')];
  const expression = parseExpression('{{a}} + ""');
  const json = parseJsonTemplate('{"quoted":"{{a}}","encoded":{{jsonEncode a}}}');
  const property = fc.property(awkwardText, (a) => {
    expect(raw.render({ a })).toBe(`<${a}>`);
    expect(escaped.render({ a })).not.toMatch(/[<>"']/);
    expect(expression.evaluate({ a })).toBe(a);
    expect(json.evaluate({ a })).toEqual({ quoted: escaped.render({ a }), encoded: a });
  });
  fc.assert(property, SEEDED);
});

test("operators give what JavaScript's give", () => {
  const operator = fc.constantFrom(...'+ - * / % == === != !== < <= > >= && || << >>'.split(' '));
  const operand = fc.constantFrom(0, 1, -2.5, 7, '', '7', 'a', true, false, null, undefined, Number.NaN);
  const property = fc.property(
    fc.tuple(operator, operator, operator),
    fc.tuple(operand, operand, operand, operand),
    ([x, y, z], [a, b, c, d]) => {
      const source = `{{a}} ${x} {{b}} ${y} !{{c}} ${z} {{d}}`;
      const expected = new Function('a', 'b', 'c', 'd', `return ${source.replace(/[{}]/g, '')}`)(a, b, c, d);
      expect(parseExpression(source).evaluate({ a, b, c, d })).toBe(expected);
    },
  );
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});

test('what is written at a path is read there, and the original is unchanged', () => {
  const path = fc.array(fc.constantFrom('a', 'b', '[c d]', '[0]', '[2]'), { minLength: 1, maxLength: 4 });
  const property = fc.property(fc.array(fc.tuple(path, fc.jsonValue({ maxDepth: 1 }))), (writes) => {
    let root: unknown = {};
    for (const [segments, value] of writes) {
      const [original, before, parsed] = [root, JSON.stringify(root), parsePath(segments.join('.'))];
      failsOnlyAsTemplate(() => {
        root = writePath(root, parsed, value);
        expect(readPath(root, parsed)).toBe(value);
      });
      expect(JSON.stringify(original)).toBe(before);
    }
  });
  fc.assert(property, { ...SEEDED, numRuns: 200 });
});
