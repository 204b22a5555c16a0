import { randomUUID } from 'node:crypto';
import { compileGraph } from '../../src/platform/flows/run/graph.ts';
import { walk } from '../../src/platform/flows/run/walk.ts';

export const HOME = { orgId: '0'.repeat(24), applicationId: 'a'.repeat(24) };
export const SOURCE = { sourceType: 'flow', sourceId: 'f'.repeat(24), sourceName: 'Alarm' } as const;

export type Link = [type: string, config: object];

/** One after another, by each one's last output if it has two, and then a Debug node that shows `property`. */
export function chain(links: Link[], property = 'working') {
  return [...links, ['DebugNode', { property }] as Link].map(([type, config], index) => {
    const next = index < links.length ? [`n${index + 1}`] : [];
    const isTwoWay = /^(Conditional|Latch|Throttle|BranchOnChange)Node$/.test(type);
    return { id: `n${index}`, type, config, outputIds: isTwoWay ? [[], next] : [next] };
  });
}

/**
 * A flow with its memory at hand. Queries and actions are not recorded, so a run with an id that was used before
 * is the worst repeat: one whose instance was lost before it could note anything.
 */
export async function flowOf(nodes: any[], services: any = {}) {
  const graph = await compileGraph(nodes);
  const memory = new Map<string, any>();
  const stored = new Map<string, any>();
  const results = new Map<string, unknown>();
  const replies: any[] = [];
  const lives: (number | undefined)[] = [];
  const counts = { writes: 0 };

  const editor = (values: Map<string, any>, stepId: string) => async (key: string, edit, lifeMs?) => {
    lives.push(lifeMs);
    if (results.has(stepId)) return results.get(stepId);
    const { value, result } = edit(values.get(key));
    if (value !== values.get(key)) counts.writes++;
    if (value === undefined) values.delete(key);
    else values.set(key, value);
    results.set(stepId, result);
    return result;
  };

  function run(
    data: unknown = {},
    {
      id = randomUUID() as string,
      time = Date.now(),
      startIds = [nodes[0].id],
      signal = new AbortController().signal,
      home = HOME,
    } = {},
  ) {
    const step = (name: string): any => ({
      remember: editor(memory, id + name),
      editStored: editor(stored, id + name),
      allStored: async () => Object.fromEntries(stored),
      read: (query) => query(),
      // Never at once, as a checkpoint comes first.
      act: (action) => Promise.resolve().then(action),
      reply: async (replyId, reply) => replies.push({ replyId, ...reply }),
    });
    const context = { id, home, source: SOURCE, hops: 1, triggeredAt: time, signal, step };
    return walk(graph, startIds, { time: new Date(time), data }, context, services);
  }

  /** What the last Debug node showed, or else the error. */
  async function output(...input: Parameters<typeof run>): Promise<any> {
    const { error, debug } = await run(...input);
    return error ?? debug.at(-1)?.value;
  }

  return { run, output, stored, replies, counts, lives };
}
