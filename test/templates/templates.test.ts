import { beforeAll, describe, expect, test } from 'vitest';
import { Budget } from '../../src/templates/budget.ts';
import { escapeHtml, escapeNothing } from '../../src/templates/escaping.ts';
import { parseExpression } from '../../src/templates/expression.ts';
import { parseJsonTemplate } from '../../src/templates/json-template.ts';
import { parsePath, readPath, removePath, writePath } from '../../src/templates/paths.ts';
import { prepareTemplates } from '../../src/templates/patterns.ts';
import { parseTemplate } from '../../src/templates/template.ts';

const time = new Date('2024-03-31T01:30:05.678Z');
const data = {
  time,
  name: 'Tom & <Jerry>',
  mode: 'AUTO',
  flow: 1.5,
  zero: 0,
  none: null,
  max: 9,
  list: [3, 4, 5],
  empty: [],
  'value-0': 7,
  pump: { 'flow rate': 12, on: true },
  tags: [
    { key: 'floor', value: '2' },
    { key: 'room', value: 'lab' },
  ],
  hostile: { toString: 1, valueOf: 1 },
};
const now = time.getTime() + 3 * 3_600_000;
const render = (source: string, root: unknown = data) => parseTemplate(source).render(root, { now });

beforeAll(() => prepareTemplates('{{#match'));

describe('paths', () => {
  test.each([
    ['pump.[flow rate]', 12],
    ['list.[1]', 4],
    ['list.length', 3],
    ['mode.[0]', 'A'],
    ['.', data],
    ['gap.further.[0]', undefined],
    ['list.map', undefined],
    ['time.getTime', undefined],
  ])('%s is read', (path, value) => expect(readPath(data, parsePath(path))).toEqual(value));

  test.each([
    '',
    'list.0',
    'list[0]',
    'a..b',
    'a.',
    '.a',
    '{{a}}',
    'a.__proto__',
    '[constructor]',
    'prototype',
  ])('"%s" is refused', (path) => expect(() => parsePath(path)).toThrow(/path|index/));

  test('writing makes what is missing, and leaves the original alone', () => {
    const root = { a: { b: 1 }, text: 'x', list: [1] };
    const write = (path: string) => writePath(root, parsePath(path), 2);
    expect(write('a.c.d')).toEqual({ ...root, a: { b: 1, c: { d: 2 } } });
    expect(write('text.b')).toEqual({ ...root, text: { b: 2 } });
    expect(write('new.[1]')).toEqual({ ...root, new: [null, 2] });
    expect(write('list.[1]')).toEqual({ ...root, list: [1, 2] });
    expect(() => write('list.[4000000000]')).toThrow('An array of 1 cannot be written at 4000000000');
    expect(() => write('list.length')).toThrow('cannot be written at length');
    expect(removePath(root, parsePath('list.[0]'))).toEqual({ ...root, list: [] });
    expect(removePath(root, parsePath('a.b'))).toEqual({ ...root, a: {} });
    expect(removePath(root, parsePath('gap.b'))).toBe(root);
    expect(root).toEqual({ a: { b: 1 }, text: 'x', list: [1] });
  });
});

describe('string templates', () => {
  test.each([
    ['{{name}}|{{{name}}}', 'Tom &amp; &lt;Jerry&gt;|Tom & <Jerry>'],
    [
      '{{gap.x}}|{{none}}|{{zero}}|{{list}}|{{hostile}}|{{time}}',
      '||0|3,4,5|[object Object]|2024-03-31T01:30:05.678Z',
    ],
    ['{{pump.[flow rate]}} {{list.[0]}} {{list.length}} {{value-0}} {{max}}', '12 3 3 7 9'],
    ['{{#if zero includeZero=true}}a{{/if}}', 'a'],
    ['a {{~! note ~}} b \\{{c}}', 'ab {{c}}'],
    ['{{#if empty}}a{{else if zero}}b{{else}}c{{/if}}{{#unless none}}d{{/unless}}', 'cd'],
    [
      '{{#with pump}}{{on}} {{../mode}} {{@root.flow}}{{/with}}{{#with gap}}a{{else}}!{{/with}}',
      'true AUTO 1.5!',
    ],
    ['{{#each list}}{{#if @first}}[{{/if}}{{@index}}:{{this}}{{#if @last}}]{{/if}}{{/each}}', '[0:31:42:5]'],
    ['{{#each pump}}{{@key}}:{{.}};{{/each}}{{#each empty}}a{{else}}b{{/each}}', 'flow rate:12;on:true;b'],
    ['{{#each tags as |tag i|}}{{#with tag.key}}{{i}}{{tag.value}}{{@index}}{{/with}}{{/each}}', '0201lab1'],
    ['{{#each list}}{{#gt this 4}}{{../mode}}{{/gt}}{{/each}}', 'AUTO'],
    ['{{#eq flow 1.5}}a{{/eq}}{{#eq zero "0"}}b{{else}}c{{/eq}}{{#ne mode "x"}}d{{/ne}}', 'acd'],
    [
      '{{#gte flow 1.5}}a{{/gte}}{{#lt flow 2}}b{{/lt}}{{#lte gap 1}}c{{/lte}}{{#if (gt max 1)}}d{{/if}}',
      'abd',
    ],
    ['{{#match mode "^A.T"}}a{{/match}}{{#match mode "(?i)^x"}}b{{else}}c{{/match}}', 'ac'],
    [
      '{{#includes list 4}}a{{/includes}}{{#includes mode "UT"}}b{{/includes}}{{#includes pump 1}}c{{/includes}}',
      'ab',
    ],
    ['{{add "1" 2}} {{subtract 1 2}} {{multiply flow 2}} {{divide 1 4}} {{add gap 1}}', '3 -1 3 0.25 NaN'],
    ['{{min 1 2}} {{max 1 2}} {{ceil flow}} {{floor flow}} {{scaleLinear 4 20 0 100 12}}', '1 2 2 1 50'],
    [
      '{{upper "é"}} {{lower mode}} {{{titleCase "it\'s ÉCOLE two"}}} {{trim " a "}}',
      "É auto It's École Two a",
    ],
    [
      '{{substring mode 1 3}} {{substring mode 2}} {{length mode}} {{length pump}} {{length gap}}',
      'UT TO 4 2 0',
    ],
    ['{{join list}} {{join list "-"}} {{defaultTo gap "x"}} {{defaultTo zero 1}}', '3,4,5 3-4-5 x 0'],
    [
      '{{typeof list}} {{typeof time}} {{typeof none}} {{typeof gap}} {{typeof pump}}',
      'array date null undefined object',
    ],
    ['{{jsonEncode name}} {{jsonEncode gap}} {{jsonEncode (array 1) 1}}', '"Tom & <Jerry>" null [\n 1\n]'],
    ['{{lookup (jsonDecode \'{"a":2}\') "a"}} {{{encodeBase64 "é"}}} {{decodeBase64 "w6k="}}', '2 w6k= é'],
    [
      '{{encodeURI "a b/"}} {{encodeURIComponent "a/"}} {{decodeURI "%20%2F"}} {{decodeURIComponent "%2F"}}',
      'a%20b/ a%2F  %2F /',
    ],
    ['{{{queryStringEncode (obj a="x y+" b=list)}}}', 'a=x%20y%2B&b=3&b=4&b=5'],
    [
      '{{format -1234.56789}} {{format flow ".2f"}} {{{format list}}} {{format mode}}',
      '-1,234.57 1.50 [3,4,5] AUTO',
    ],
    ['{{format time}}|{{format time "x"}}', '03/31/2024 1:30:05 AM|1711848605678'],
    ['{{formatDate time "HH:mm Z X" tz="Europe/Berlin"}}', '03:30 +02:00 1711848605'],
    ['{{formatDate time "Do MMM, h a ZZ z" tz="America/New_York"}}', '30th Mar, 9 pm -0400 EDT'],
    [
      '{{formatDate "2024-02-01 10:00" "[Zx] DDDD E W Q HH"}} {{formatDate time "ss.S SSS"}}',
      'Zx 032 4 5 1 10 05.6 678',
    ],
    ['{{formatDate 0 "YYYY"}}|{{formatDate "soon"}}|{{formatDate gap}}', '1970||'],
    ['{{currentDateTime}}|{{currentDateTime "HH:mm" tz="Asia/Kolkata"}}', '03/31/2024 4:30:05 AM|10:00'],
    ['{{formatDateRelative time}}|{{formatDateRelative time "2024-03-29"}}', '3 hours ago|in 2 days'],
    ['{{last list}} {{lookup list 1}} {{jsonEncode (merge (obj a=1 b=1) (obj b=2))}}', '5 4 {"a":1,"b":2}'],
    [
      '{{valueByKey tags "room"}} {{valueByKey tags "2" "value" "key"}} {{indexByKey tags "room"}} {{indexByKey tags "x"}}',
      'lab floor 1 -1',
    ],
    [
      '{{floor (gpsDistance "0,0" "0,1")}} {{floor (gpsDistance "-1,-1" "1°0\'S 1°0\'W")}}|{{gpsDistance "x" "0,0"}}',
      '111195 0|',
    ],
    ['{{lookup this "constructor"}}{{lookup list "__proto__"}}{{toString}}{{name.trim}}', ''],
  ])('%s', (source, text) => expect(render(source)).toBe(text));

  test('a lone reference keeps its value', () => {
    const values = ['{{list}}', '{{name}}', '{{add 1 2}}', '{{gap}}', ' {{flow}}'];
    expect(values.map((source) => parseTemplate(source).evaluate(data))).toEqual([
      data.list,
      data.name,
      3,
      undefined,
      ' 1.5',
    ]);
  });

  test('the caller chooses the escaping and the zone', () => {
    const marking = { escape: (text, { isJson }) => `${isJson}:${text} `, escapesTripleBraces: true };
    expect(parseTemplate('{{{mode}}}{{jsonEncode 1}}').render(data, marking)).toBe('false:AUTO true:1 ');
    expect(parseTemplate('{{name}}').render(data, { escape: escapeNothing })).toBe(data.name);
    expect(parseTemplate('{{jsonEncode "<"}}').render(data, { escape: escapeHtml })).toBe('&quot;&lt;&quot;');
    expect(parseTemplate('{{format time "H"}}').render(data, { timeZone: 'Asia/Tokyo' })).toBe('10');
  });

  test.each([
    ['{{a', 'The template is invalid'],
    ['{{#if a}}{{/each}}', "if doesn't match each"],
    ['{{shout a}}', 'There is no helper shout'],
    ['{{#if a}}{{else}}{{hasOwnProperty a}}{{/if}}', 'There is no helper hasOwnProperty'],
    ['{{#list}}{{/list}}', 'There is no block helper list'],
    ['{{add 1}}', 'add takes 2 arguments, not 1'],
    ['{{#each}}{{/each}}', 'each takes 1 argument, not 0'],
    ['{{> header}}', 'Partials'],
    ['{{a.constructor.name}}', 'cannot name constructor'],
    ['{{#match a "("}}{{/match}}', 'The pattern is invalid'],
    ['{{#match a "a{999}b{999}c{999}"}}{{/match}}', 'repeats too much'],
    ['{{formatDate a tz="Mars"}}', 'The time zone is unknown'],
  ])('%s is refused on parsing', (source, message) => expect(() => parseTemplate(source)).toThrow(message));
});

describe('limits', () => {
  const doubled = (inside: string) =>
    `${'{{#with (array this this)}}'.repeat(50)}${inside}${'{{/with}}'.repeat(50)}`;
  const big = { list: Array(1000).fill(0), text: 'a'.repeat(500_000) };

  test.each([
    ['loops', '{{#each list}}{{#each @root.list}}{{#each @root.list}}{{/each}}{{/each}}{{/each}}', 'steps'],
    ['output', '{{#each list}}{{@root.text}}{{/each}}', 'characters'],
    ['separators', '{{length (join list text)}}', 'characters'],
    ['doubling as JSON', doubled('{{jsonEncode this}}'), /steps|characters/],
    ['doubling as text', doubled('{{this}}'), /steps|characters/],
    ['patterns', '{{#match text "(a|aa){50}b"}}{{/match}}', 'steps'],
    ['widths', '{{format 1 "999999999d"}}', 'width'],
    ['nesting', `{{upper ${'(upper '.repeat(5000)}a${')'.repeat(5000)}}}`, '500 blocks and parentheses'],
    ['depth', `${'{{#if list}}'.repeat(70)}${'{{/if}}'.repeat(70)}`, '64 levels'],
    ['blanks', `${'\n'.repeat(60_000)}a{{#if a}}{{/if}}`, 'blanks'],
    ['sources', 'a'.repeat(70_000), '65536 characters'],
  ])('bound %s', (_name, source, message) => expect(() => render(source, big)).toThrow(message));

  test('a pattern that would backtrack for ever is answered', () => {
    expect(render('{{#match this "^(a+)+$"}}a{{else}}b{{/match}}', `${'a'.repeat(5000)}!`)).toBe('b');
  });

  test('evaluations can share a budget', () => {
    const template = parseTemplate('{{#each list}}{{this}}{{/each}}');
    const budget = new Budget();
    expect(() => big.list.map(() => template.render(big, { budget }))).toThrow('250000 steps');
  });
});

describe('expressions', () => {
  test.each([
    ["{{flow}} < 2 && {{lower mode}} === 'auto'", true],
    ['1 + 2 * 3 - 4 / 2 % 3', 5],
    ['-2^2 + 2^3^2 + (-2)^2 + 2 ^ -1', 512.5],
    ['2 * {{flow}}^2', 4.5],
    ['1 << 3 >> 1', 4],
    ['{{zero}} == "0" && {{zero}} !== "0" && {{none}} == undefined && {{gap}} != 0', true],
    ['{{gap}} + 1', Number.NaN],
    ['{{gap}} < 1 || {{gap}} >= 1', false],
    ['{{gap}} || {{name}}', data.name],
    ['!{{empty}}', false],
    ['{{time}} + 1', time.getTime() + 1],
    ['{{hostile}} + 1', '[object Object]1'],
    ['\'<{{name}}>\' + {{defaultTo gap "}}"}}', '<Tom & <Jerry>>}}'],
    ['max(1, {{value-0}}, 3) + round(PI) + trunc(E) + pow(2, 3) + log10(100) + atan2(0, 1) + sinh(0)', 22],
    ['includes({{list}}, 4) && length({{{mode}}}) === 4', true],
  ])('%s', (source, value) => expect(parseExpression(source).evaluate(data)).toBe(value));

  test.each([
    ['', 'one value'],
    ['1 2', 'one value'],
    ['1 +', 'Expected expression after +'],
    ['{{a} > 1', 'Unclosed {{'],
    ['data.flow > 1', 'A path goes in braces'],
    ['{{a}} === auto', 'auto is no constant'],
    ['1 | 2', 'There is no operator |'],
    ['constructor("1")', 'There is no function constructor'],
    ['"".constructor.constructor("1")()', 'There is no function'],
    ['abs(1, 2)', 'abs takes 1 argument, not 2'],
    ['{{#if a}}1{{/if}}', 'Block helpers are not allowed'],
    [`${'('.repeat(30_000)}1${')'.repeat(30_000)}`, 'The expression is invalid'],
  ])('refusal %#', (source, message) => expect(() => parseExpression(source)).toThrow(message));
});

describe('JSON templates', () => {
  test('give values', () => {
    const template = parseJsonTemplate(
      '{"name":{{jsonEncode name}},"mode":"{{mode}}","in":{"flow":{{flow}}}}',
    );
    expect(template.evaluate(data)).toEqual({ name: data.name, mode: 'AUTO', in: { flow: 1.5 } });
  });

  test.each(['{}', '[1]', '1],[2'])('keep the text %s from giving structure', (a) => {
    expect(() => parseJsonTemplate('[[{{a}}]]').evaluate({ a })).toThrow('does not give JSON');
    expect(parseJsonTemplate('["{{a}}", {{b}}]').evaluate({ a, b: [1, 2] })).toEqual([a, 1, 2]);
  });

  test('throw if the output is no JSON, and on parsing if it never can be', () => {
    expect(() => parseJsonTemplate('{"a": {{gap}} }').evaluate(data)).toThrow('does not give JSON');
    expect(() => parseJsonTemplate('{a: 1}')).toThrow('does not give JSON');
  });
});
