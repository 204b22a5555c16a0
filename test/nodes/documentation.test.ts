import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { NODE_TYPES } from '../../src/platform/flows/nodes/node-types.ts';
import { compileGraph } from '../../src/platform/flows/run/graph.ts';
import { parseExpression } from '../../src/templates/expression.ts';
import { HELPERS } from '../../src/templates/helpers/helpers.ts';
import { parseJsonTemplate } from '../../src/templates/json-template.ts';
import { parsePath, readPath } from '../../src/templates/paths.ts';
import { parseTemplate } from '../../src/templates/template.ts';

function pageOf(name: string) {
  const text = readFileSync(`docs/platform/${name}.md`, 'utf8');
  const lacks = (word: string) => !new RegExp(`\`${word}\\b`).test(text);
  return { text, lacks, example: JSON.parse(/```json([^`]+)/.exec(text)[1]) };
}

test('the page on templates has every helper, and its examples give what it says', () => {
  const { text, lacks, example } = pageOf('templates');
  expect([...HELPERS.keys()].filter(lacks)).toEqual([]);
  const languages = {
    Path: (source: string) => readPath(example, parsePath(source)),
    'String template': (source: string) => parseTemplate(source).render(example),
    Expression: (source: string) => parseExpression(source).evaluate(example),
    'JSON template': (source: string) => parseJsonTemplate(source).evaluate(example),
  };
  for (const [language, evaluate] of Object.entries(languages)) {
    const [, source, result] = new RegExp(`\\| ${language} +\\| \`(.+?)\` +\\| \`(.+?)\``).exec(text);
    expect(evaluate(source)).toEqual(JSON.parse(result));
  }
});

test('the page on nodes has every type, and its example can be saved', async () => {
  const { lacks, example } = pageOf('workflow-nodes');
  expect([...NODE_TYPES.keys()].filter(lacks)).toEqual([]);
  expect((await compileGraph(example)).size).toBe(2);
});
