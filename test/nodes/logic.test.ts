import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { NODE_TYPES } from '../../src/platform/flows/nodes/node-types.ts';
import { compileGraph } from '../../src/platform/flows/run/graph.ts';
import { ServiceError } from '../../src/support/service-error.ts';
import { chain, flowOf, HOME, type Link } from './support.ts';

const set = (destination: string, valueTemplate: string) => ({ type: 'set', destination, valueTemplate });
const mutate = (...rules: object[]): Link => ['MutateNode', { rules }];
const node = (id: string, [type, config]: Link, ...outputIds: string[][]) => ({
  id,
  type,
  config,
  outputIds,
});
const outputOf = async (links: Link[], data?: unknown) => (await flowOf(chain(links))).output(data);
const MISSING = 'f'.repeat(24);

/** For each input in turn, whether the node took its true side. */
async function sides(link: Link, inputs: object[]) {
  const flow = await flowOf(chain([link]));
  let taken = '';
  for (const { time, ...data } of inputs as any[]) taken += (await flow.run(data, { time })).debug.length;
  return { taken, ...flow.counts };
}

describe('saving', () => {
  test.each<[...Link, string]>([
    ['RawFunctionNode', {}, 'Node n0: the type RawFunctionNode is not supported'],
    ['constructor', {}, 'the type constructor is not supported'],
    ['ConditionalNode', { expression: '' }, 'Node n0 (ConditionalNode): expression: is required'],
    ['ConditionalNode', { expression: '{{a}} >' }, 'expression: The expression is invalid'],
    ['LatchNode', { latchExpresion: 'true' }, 'latchExpresion'],
    ['DebugNode', { message: '{{#match a "("}}{{/match}}' }, 'message: The pattern is invalid'],
    [...mutate(set('a.__proto__.b', '1')), 'destination: A path cannot name __proto__'],
    [...mutate({ type: 'swap' }), 'rules[0].type'],
    ['ThrottleNode', { ratePerMinute: 600 }, 'ratePerMinute: Too big'],
    ['DelayNode', { delay: '60' }, 'delay: Too big'],
    ['CreateEventNode', { levelTemplate: 'bad', subjectTemplate: 'a' }, 'levelTemplate: Invalid option'],
    ['UpdateEventNode', { stateTemplate: 'resolved' }, 'give either targetEventIdTemplate or queryTemplate'],
    [
      'DeviceSendCommandNode',
      { nameTemplate: 'a', sendToDeviceIds: [''], sendToDeviceTags: [{ key: '' }] },
      'name its devices',
    ],
    [
      'DataTableInsertRowNode',
      { dataTableIdTemplate: MISSING, dataMethod: 'jsonTemplate', rowJsonTemplate: '{a}' },
      'rowJsonTemplate: The template does not give JSON',
    ],
    ['HttpNode', { uriTemplate: 'ftp://example.com' }, 'uriTemplate: must be an http or https URL'],
    ['HttpNode', { uriTemplate: '{{a}}', errorBehavior: 'payloadPath' }, 'errorPath: is required'],
    [
      'StructureEmailNode',
      { toAddresses: ['nobody'], subjectTemplate: 'a', bodyTemplate: 'b' },
      'toAddresses: Invalid email',
    ],
    [
      'DebugNode',
      { message: '{{#if (\nmatch a "b")}}{{/if}}'.repeat(33) },
      'nodes: The templates are limited to 32 uses of match',
    ],
    ['ConditionalNode', { expression: `'{{m\\atch a "b"}}'` }, 'both a backslash and match'],
    ['DebugNode', { message: '{{a}}'.repeat(10_001) }, 'limited to 10000 {{…}}'],
    ['DebugNode', { message: 'a'.repeat(300_000) }, 'limited to 256 KB'],
  ])('refusal %# of a %s', async (type, config, message) => {
    await expect(compileGraph(chain([[type, config]]))).rejects.toMatchObject({
      status: 400,
      message: expect.stringContaining(message),
    });
  });

  test.each<[...Link, object]>([
    [
      'UpdateEventNode',
      {
        queryTemplate: '{}',
        sortField: 'creationDate',
        sortDirection: 'desc',
        dataMethod: 'individualFields',
        dataSourceType: 'payloadPath',
        dataSourcePath: '',
      },
      { dataSourcePath: 'data' },
    ],
    [
      'CreateEventNode',
      { levelTemplate: 'info', subjectTemplate: 'a', timeSourceType: 'now', disableTagChangeTracking: false },
      { timeSourceType: 'payloadTime' },
    ],
    [
      'HttpNode',
      {
        uriTemplate: '{{a}}',
        encodingTemplate: 'utf8',
        requestEncodingTemplate: 'utf8',
        disableSSLVerification: false,
      },
      { disableSSLVerification: true },
    ],
    [
      'WebhookReplyNode',
      { isWebsocketMessage: false, encodingTemplate: 'utf8' },
      { encodingTemplate: 'hex' },
    ],
    [
      'DeviceChangeStateNode',
      { deviceId: MISSING, metaTemplateType: 'jsonTemplate' },
      { metaTemplate: '{}' },
    ],
  ])("a %s takes Losant's other options, unless they are in use", async (type, config, used) => {
    expect((await compileGraph(chain([[type, config]]))).size).toBe(2);
    await expect(compileGraph(chain([[type, { ...config, ...used }]]))).rejects.toThrow(Object.keys(used)[0]);
  });

  test('an output that a node lacks is refused, unless it is empty', async () => {
    await expect(compileGraph([node('a', mutate(), [], ['a'])])).rejects.toThrow('it has one output');
    expect((await compileGraph([node('a', mutate(), [], [])])).size).toBe(1);
  });

  test('no config makes a node fail in any other way than by a refusal', async () => {
    for (const type of NODE_TYPES.keys()) {
      for (const config of [undefined, null, {}, [], 'text', 1]) {
        const outcome = await compileGraph([{ id: 'a', type, config }]).then(
          () => 400,
          (error) => error.status ?? error,
        );
        expect(outcome).toBe(400);
      }
    }
  });
});

describe('a run', () => {
  const show: Link = ['DebugNode', { property: 'working', message: '{{data.n}}!', level: 'info' }];

  test('gives each path its own payload, and paths never rejoin', async () => {
    const flow = await flowOf([
      node('start', mutate(set('working.shared', '{{data.n}}')), ['left', 'right']),
      node('left', mutate(set('working.left', 'l'), set('data.n', '2')), ['show']),
      node('right', mutate(set('working.right', 'r')), ['show']),
      node('show', show),
    ]);
    const data = { n: 1 };
    expect(await flow.run(data)).toEqual({
      path: ['start', 'left', 'right', 'show', 'show'],
      pathsCompleted: 2,
      pathsFailed: 0,
      debug: [
        { nodeId: 'show', level: 'info', message: '2!', value: { shared: 1, left: 'l' } },
        { nodeId: 'show', level: 'info', message: '1!', value: { shared: 1, right: 'r' } },
      ],
    });
    expect(data).toEqual({ n: 1 });
  });

  test('counts once for each path that reaches a node, and not again in a repeat', async () => {
    const count: Link = ['StoreValueNode', { keyName: 'n', valueType: 'incr' }];
    const flow = await flowOf([
      node('a', mutate(), ['count', 'b', 'count']),
      node('b', mutate(), ['count']),
      node('count', count),
    ]);
    await flow.run({}, { id: 'run' });
    await flow.run({}, { id: 'run' });
    expect(flow.stored.get('n')).toBe(3);
  });

  test('ends every path at an error, a waiting one too', async () => {
    const flow = await flowOf([
      node('start', mutate(), ['wait', 'fail']),
      node('wait', ['DelayNode', { delay: 59 }], ['show']),
      node('fail', mutate(set('working.a', '1'), { ...set('b', '{{data.n}}'), valueTemplateType: 'json' })),
      node('show', show),
    ]);
    const { erroredPayload, ...result }: any = await flow.run({ n: 'x' });
    expect(result).toEqual({
      path: ['start', 'wait', 'fail'],
      pathsCompleted: 0,
      pathsFailed: 2,
      debug: [],
      error: {
        nodeId: 'fail',
        name: 'TemplateError',
        message: expect.stringContaining('valueTemplate: The template does not give JSON'),
      },
    });
    expect(erroredPayload).toEqual({ time: expect.any(Date), data: { n: 'x' } });
  });

  test('throws at an outage or an abort, so that it is repeated', async () => {
    const outage = new ServiceError('Storage', 'it answered 503');
    const gauge = {
      deviceIds: [MISSING],
      attribute: ['a'],
      resultPath: 'a',
      errorBehavior: 'payloadPath',
      errorPath: 'e',
    };
    const devices = { some: () => Promise.reject(outage) };
    await expect((await flowOf(chain([['GaugeNode', gauge]]), { devices })).run()).rejects.toBe(outage);

    const lease = new AbortController();
    const waiting = (await flowOf(chain([['DelayNode', { delay: 59 }]]))).run({}, { signal: lease.signal });
    lease.abort(new Error('taken over'));
    await expect(waiting).rejects.toThrow('taken over');
  });

  test('names a start that the flow lacks', async () => {
    const flow = await flowOf(chain([]));
    expect(await flow.output({}, { startIds: ['gone'] })).toEqual({
      nodeId: 'gone',
      name: 'NotFound',
      message: 'The flow has no node gone',
    });
  });

  test('is limited in nodes, size, depth and steps', async () => {
    const forks = Array.from({ length: 30 }, (_, index) =>
      node(`n${index}`, mutate(), index < 29 ? [`n${index + 1}`, `n${index + 1}`] : []),
    );
    expect((await (await flowOf(forks)).output()).message).toBe('A run is limited to 1000 nodes');

    const copies = (destination: (index: number) => string) =>
      mutate(
        ...Array.from({ length: 100 }, (_, index) => ({
          type: 'copy',
          source: '.',
          destination: destination(index),
        })),
      );
    expect((await outputOf([copies((index) => `c${index}`)], 'a'.repeat(1000))).message).toBe(
      'The payload is limited to 8 MB',
    );
    expect((await outputOf([copies(() => 'a.b')])).message).toBe('A value is limited to 100 levels');

    const loop = mutate(set('a', '{{#each data}}{{#each @root.data}}{{/each}}{{/each}}'));
    expect((await outputOf(Array(20).fill(loop), Array(300).fill(0))).message).toContain('1000000 steps');
  });

  const heavy = '{{#each data}}{{#each @root.data}}{{/each}}{{/each}}';
  const fan = (link: Link, count: number) => {
    const ids = Array.from({ length: count }, (_, index) => `n${index}`);
    return [node('start', mutate(), ids), ...ids.map((id) => node(id, link))];
  };

  test.each<[string, Link]>([
    ['reading the clock', mutate(set('a', `{{currentDateTime}}${heavy}`))],
    ['a checkpoint', ['CreateEventNode', { levelTemplate: 'info', subjectTemplate: `a${heavy}` }]],
  ])('counts the steps that paths take side by side after %s', async (_name, link) => {
    const eventEditor = { create: async () => ({}) };
    const flow = await flowOf(fan(link, 20), { eventEditor });
    expect((await flow.output(Array(300).fill(0))).message).toContain('1000000 steps');
  });

  test("leaves the processor to others between its application's heavy nodes", async () => {
    const flow = await flowOf(chain([mutate(set('a', heavy))]));
    const order: string[] = [];
    const runs = Array.from({ length: 3 }, () =>
      flow.run(Array(150).fill(0)).then(() => order.push('heavy')),
    );
    await nextTurn();
    await nextTurn();
    await flow.run([], { home: { ...HOME, applicationId: MISSING } });
    order.push('other');
    await Promise.all(runs);
    expect(order).toEqual(['other', 'heavy', 'heavy', 'heavy']);
  });

  test('makes no paths past its limit of nodes', async () => {
    const cases = Array(100).fill({ caseTemplate: 'a', dontBreak: true });
    const wide = (id: string, next: string) =>
      node(id, ['SwitchNode', { switchTemplate: 'a', cases }], ...Array(100).fill([next]));
    const { error, pathsFailed } = await (
      await flowOf([wide('a', 'b'), wide('b', 'c'), node('c', mutate())])
    ).run();
    expect(error.message).toBe('A run is limited to 1000 nodes');
    expect(pathsFailed).toBeLessThanOrEqual(1000);
  });

  test('holds 64 KB of debug output', async () => {
    const flow = await flowOf(fan(['DebugNode', { property: 'data' }], 3));
    const text = 'a'.repeat(30_000);
    expect((await flow.run(text)).debug.map(({ value }) => value)).toEqual([
      text,
      text,
      '(too large to show)',
    ]);
  });

  test('counts small objects for more than their JSON', async () => {
    const copy = mutate({ type: 'copy', source: 'data', destination: 'copy' });
    expect((await outputOf([copy], Array(500_000).fill([]))).message).toBe('The payload is limited to 8 MB');
  });

  test("shares a limit on memory with its application's other runs, unless it is small", async () => {
    const flow = await flowOf(
      chain([
        mutate(set('copy', '{{data.text}}'), set('working', 'done')),
        ['DelayNode', { delay: '{{data.wait}}' }],
      ]),
    );
    const large = { text: 'a'.repeat(7_000_000), wait: 0 };
    const lease = new AbortController();
    const waiting = Array.from({ length: 9 }, () =>
      flow.run({ ...large, wait: 59 }, { signal: lease.signal }),
    );
    expect((await flow.output(large)).message).toContain('64 MB of payloads and responses at once');
    expect(await flow.output({ text: 'a', wait: 0 })).toBe('done');
    expect(await flow.output(large, { home: { ...HOME, applicationId: MISSING } })).toBe('done');
    lease.abort();
    await Promise.allSettled(waiting);
    expect(await flow.output(large)).toBe('done');
  });

  test('may overwrite a large value again and again', async () => {
    const copy = { type: 'copy', source: 'data', destination: 'copy' };
    expect(await outputOf([mutate(...Array(20).fill(copy), set('working', 'done'))], 'a'.repeat(1e6))).toBe(
      'done',
    );
  });

  test('is stopped after 60 seconds', async () => {
    const flow = await flowOf(chain([['DelayNode', { delay: 59 }]]));
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const running = flow.output();
    vi.advanceTimersByTime(60_000);
    expect(await running).toEqual({
      nodeId: 'n0',
      name: 'LimitError',
      message: 'A run is limited to 60 seconds',
    });
  });
});

describe('branches', () => {
  test('Conditional lists its false side first', async () => {
    const flow = await flowOf([
      node('if', ['ConditionalNode', { expression: '{{data.t}} > 30' }], ['no'], ['yes']),
      node('no', mutate()),
      node('yes', mutate()),
    ]);
    expect([(await flow.run({ t: 31 })).path, (await flow.run({})).path]).toEqual([
      ['if', 'yes'],
      ['if', 'no'],
    ]);
  });

  test('Switch compares as text, goes on only if told to, and has a default', async () => {
    const cases = [
      { caseTemplate: '1', dontBreak: true },
      { caseTemplate: 'a&b' },
      { caseTemplate: '{{data.other}}' },
      { caseTemplate: 1 },
    ];
    const ids = ['a', 'b', 'c', 'd', 'default'];
    const flow = await flowOf([
      node('switch', ['SwitchNode', { switchTemplate: '{{data.v}}', cases }], ...ids.map((id) => [id])),
      ...ids.map((id) => node(id, mutate())),
    ]);
    const taken = async (data: object) => (await flow.run(data)).path.slice(1).join();
    expect(await taken({ v: 1, other: '1' })).toBe('a,c');
    expect(await taken({ v: 1 })).toBe('a,d');
    expect(await taken({ v: 'a&b' })).toBe('b');
    expect(await taken({ v: 2 })).toBe('default');
    expect((await flow.output({})).message).toBe('switchTemplate: came out empty');
  });

  const latch = {
    latchExpression: '{{data.t}} > 30',
    resetExpression: '{{data.t}} < 25',
    latchIdTemplate: '{{data.id}}',
  };

  test('Latch fires once for each identifier until it is reset, and writes only changes', async () => {
    const inputs = [20, 31, 32, 27, 31, 20, 20, 31].map((t) => ({ t, id: 'a' }));
    expect(await sides(['LatchNode', latch], [...inputs, { t: 31, id: 'b' }])).toEqual({
      taken: '010000011',
      writes: 4,
    });
    expect(
      (await sides(['LatchNode', { latchExpression: 'true', resetExpression: 'true' }], [{}, {}])).taken,
    ).toBe('11');
  });

  test('Latch tells how it stands', async () => {
    const paths = Object.fromEntries(
      ['latchResult', 'resetResult', 'wasLatched', 'isLatched', 'branch'].map((name) => [
        `${name}Path`,
        `working.${name}`,
      ]),
    );
    const flow = await flowOf([
      node('latch', ['LatchNode', { ...latch, ...paths }], ['show'], ['show']),
      node('show', ['DebugNode', { property: 'working' }]),
    ]);
    const holding = async (t: number) =>
      Object.entries(await flow.output({ t })).flatMap(([name, holds]) => (holds ? name : []));
    expect(await holding(31)).toEqual(['latchResult', 'isLatched', 'branch']);
    expect(await holding(27)).toEqual(['wasLatched', 'isLatched']);
    expect(await holding(20)).toEqual(['resetResult', 'wasLatched']);
  });

  test('Throttle goes by the time of the trigger', async () => {
    const throttle: Link = [
      'ThrottleNode',
      { ratePerMinute: 2, throttleIdTemplate: '{{data.id}}', timeSincePath: 'working' },
    ];
    const inputs = [0, 29_999, 30_000, 10, 59_000].map((time) => ({ time }));
    expect(await sides(throttle, [...inputs, { time: 59_000, id: 'b' }])).toEqual({
      taken: '101001',
      writes: 3,
    });
    const flow = await flowOf(chain([throttle]));
    expect([await flow.output({}, { time: 0 }), await flow.output({}, { time: 45_000 })]).toEqual([
      null,
      45_000,
    ]);
  });

  test('Throttle lets an identifier be forgotten, but never within its interval', async () => {
    const flow = await flowOf(chain([['ThrottleNode', { ratePerMinute: '{{data}}' }]]));
    for (const rate of [1, 0.00001]) await flow.run(rate);
    expect(flow.lives).toEqual([31 * 86_400_000, undefined]);
  });

  test.each([
    ['any', undefined, [1, 1, '1', { a: [1] }, { a: [1] }, null], '001101'],
    ['value', 0.2, [20.1, 20.2, 20.3, 'x', 20.1, 20.1], '001010'],
    ['value', undefined, [1, 1, 2], '001'],
    ['valueInc', 5, [10, 14, 2, 7, 11], '00010'],
    ['valueDec', 5, [10, 6, 20, 15, 11], '00010'],
    ['percent', 10, [-100, -109, -110, 0, 0, 0.1], '001101'],
    ['percentInc', 50, [10, 4, 6], '001'],
    ['percentDec', 50, [10, 20, 10], '001'],
  ])('BranchOnChange by %s of %s', async (changeType, changeThreshold, values, taken) => {
    const link: Link = ['BranchOnChangeNode', { valuePath: 'data.v', changeType, changeThreshold }];
    expect(
      (
        await sides(
          link,
          values.map((v) => ({ v })),
        )
      ).taken,
    ).toBe(taken);
  });

  test('BranchOnChange gives the baseline', async () => {
    const flow = await flowOf(
      chain([['BranchOnChangeNode', { valuePath: 'data', prevValuePath: 'working' }]]),
    );
    await flow.run('a', { time: 1000 });
    expect(await flow.output('b')).toEqual({ value: 'a', time: '1970-01-01T00:00:01.000Z' });
  });
});

describe('values', () => {
  test('Mutate and Math work in order', async () => {
    const edits = mutate(
      set('working.n', '{{data.n}}'),
      set('working.text', 'n is {{data.n}}'),
      set('working.blank', ''),
      { ...set('working.json', '{"list": [{{data.n}}, 2]}'), valueTemplateType: 'json' },
      { type: 'copy', source: 'working.json.list.[0]', destination: 'working.first' },
      { type: 'move', source: 'working.json', destination: 'working.json.inner' },
      { type: 'remove', source: 'working.json.inner.list.[0]' },
      set('working.data', '{{data.template}}'),
    );
    const statements = [
      { expression: '{{working.n}} ^ 2', resultPath: 'working.square' },
      { expression: '{{working.square}} + 1', resultPath: 'working.more' },
      { expression: '{{gap}} * 2', resultPath: 'nan' },
    ];
    expect(
      await outputOf([edits, ['MathNode', { statements }], mutate(set('working.nan', '={{nan}}'))], {
        n: 3,
        template: '{{data.n}}',
      }),
    ).toEqual({
      n: 3,
      text: 'n is 3',
      blank: '',
      json: { inner: { list: [2] } },
      first: 3,
      data: '{{data.n}}',
      square: 9,
      more: 10,
      nan: '=NaN',
    });
  });

  test('storage is written and read in each form', async () => {
    const store = (keyName: string, valueType: string, more = {}): Link => [
      'StoreValueNode',
      { keyName, valueType, ...more },
    ];
    const get = (keyName: string, more = {}): Link => [
      'GetValueNode',
      { keyName, valuePath: `working.${keyName}`, ...more },
    ];
    const flow = await flowOf(
      chain([
        store('text', 'template', { value: 'n{{data.n}}' }),
        store('{{data.key}}', 'json', { value: '{"a": false}' }),
        store('zero', 'number', { value: 0 }),
        store('path', 'path', { valuePath: 'time' }),
        store('count', 'incr', { value: '{{data.n}}' }),
        store('count', 'decr', { resultPath: 'working.count' }),
        store('text', 'clear'),
        get('zero', { defaultValue: '1' }),
        get('text', { defaultValue: '[1]', defaultValueType: 'json' }),
        get('other', { defaultValue: 'data.n', defaultValueType: 'path' }),
        get('all', { getAll: true }),
      ]),
    );
    const all = { json: { a: false }, zero: 0, path: '1970-01-01T00:00:00.000Z', count: 4 };
    expect(await flow.output({ n: 5, key: 'json' }, { time: 0 })).toEqual({
      count: 4,
      zero: 0,
      text: [1],
      other: 5,
      all,
    });
    flow.stored.set('count', 'many');
    expect((await flow.output({ n: 5, key: 'json' })).message).toBe('keyName: the stored value is no number');
  });

  test('the time moves on with a delay', async () => {
    const stamp = (path: string) => mutate(set(path, '{{currentDateTime "x"}}'));
    const { before, after } = await outputOf(
      [stamp('working.before'), ['DelayNode', { delay: '{{data}}' }], stamp('working.after')],
      0.02,
    );
    expect(after - before).toBeGreaterThanOrEqual(15);
  });

  test('WebhookReply answers with text or JSON', async () => {
    const headerInfo = [
      { keyTemplate: 'Content-Type', valueTemplate: 'text/html' },
      { keyTemplate: '', valueTemplate: '' },
    ];
    const flow = await flowOf(
      chain([
        [
          'WebhookReplyNode',
          { responseCodeTemplate: '{{data.status}}', bodyTemplate: '{{data.body.name}}', headerInfo },
        ],
        ['WebhookReplyNode', { bodyTemplate: 'data.body', bodyTemplateType: 'path' }],
      ]),
    );
    await flow.run({ replyId: 'r', status: 404, body: { name: '<b>' } });
    expect(flow.replies).toEqual([
      { replyId: 'r', status: 404, headers: { 'content-type': 'text/html' }, body: '&lt;b&gt;' },
      { replyId: 'r', status: 200, headers: { 'content-type': 'application/json' }, body: '{"name":"<b>"}' },
    ]);
    expect((await flow.output({})).message).toContain('waitForReply');
    expect((await flow.output({ replyId: 'r', body: { name: 'a'.repeat(300_000) } })).message).toContain(
      '256 KB',
    );
  });
});
