import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { validate } from '../../http/input.ts';
import { Refusal } from '../../support/refusal.ts';
import { bytesOf } from '../../support/units.ts';
import type { Definition, Draft, FlowNode } from './flow.ts';
import { withoutBlanks } from './run/node-type.ts';
import { scheduleOf } from './triggers/schedule.ts';
import { isTriggerType, TRIGGER_TYPES, type Trigger } from './triggers/trigger.ts';

const MAX_KILOBYTES = 256;
/** Each of them goes through all of the application's devices at every look. */
const MAX_TAG_SILENCES = 10;
const WITH_MADE_KEY = ['timer', 'virtualButton', 'flowError'];

type DraftTrigger = NonNullable<Draft['triggers']>[number];

/** Gives what is missing its id or key, or throws a 400 `Refusal` that names what could not run. */
export async function checkDefinition(flowId: string, draft: Draft): Promise<Definition> {
  const { triggers: drafted = [], globals = [] } = draft;
  if (bytesOf([drafted, draft.nodes, globals]) > MAX_KILOBYTES * 1024)
    throw new Refusal(400, `A workflow's triggers, nodes and globals are limited to ${MAX_KILOBYTES} KB`);
  if (drafted.filter(({ type }) => type === 'deviceTagInactivity').length > MAX_TAG_SILENCES)
    throw new Refusal(400, `triggers: at most ${MAX_TAG_SILENCES} can be of the type deviceTagInactivity`);
  const nodes = (draft.nodes ?? []).map(
    ({ id = shortId(), config = {}, outputIds = [], ...node }): FlowNode => ({
      id,
      ...node,
      config,
      outputIds,
    }),
  );
  const triggers: Trigger[] = [];
  for (const [index, trigger] of drafted.entries()) {
    triggers.push(
      await checkTrigger(flowId, trigger).catch((error: unknown) => {
        throw error instanceof Refusal ? new Refusal(400, `triggers[${index}].${error.message}`) : error;
      }),
    );
  }
  checkWiring(triggers, nodes);
  await (await import('./run/graph.ts')).compileGraph(nodes);
  return { triggers, nodes, globals };
}

async function checkTrigger(flowId: string, draft: DraftTrigger): Promise<Trigger> {
  const { type, outputIds = [], meta } = draft;
  if (!isTriggerType(type)) throw new Refusal(400, `type: the trigger type ${type} is not supported`);
  if (outputIds.length > 1) throw new Refusal(400, 'outputIds: a trigger has one output');
  const key = draft.key || (WITH_MADE_KEY.includes(type) ? `${flowId}-${shortId()}` : undefined);
  const config = withoutBlanks(draft.config ?? {}, TRIGGER_TYPES[type].config.shape);
  const checked = validate<Pick<Trigger, 'key' | 'config'>>(z.object(TRIGGER_TYPES[type]), { key, config });
  if (type === 'timer' && (await scheduleOf(checked.config, 0))(Date.now()) === Number.POSITIVE_INFINITY)
    throw new Refusal(400, 'config.cron: names a day that never comes');
  return { type, ...checked, meta, outputIds };
}

function checkWiring(triggers: Trigger[], nodes: FlowNode[]): void {
  const targets = new Map<string, string[]>();
  for (const { id, outputIds } of nodes) {
    if (targets.has(id)) throw new Refusal(400, `nodes: the id ${id} is used twice`);
    targets.set(id, outputIds.flat());
  }
  for (const [list, items] of Object.entries({ triggers, nodes })) {
    for (const [index, { outputIds }] of items.entries()) {
      const where = `${list}[${index}].outputIds`;
      const unknown = outputIds.flat().find((id) => !targets.has(id));
      if (unknown) throw new Refusal(400, `${where}: no node has the id ${unknown}`);
      const repeated = outputIds.flatMap((ids) => ids.filter((id, at) => ids.indexOf(id) < at))[0];
      if (repeated) throw new Refusal(400, `${where}: one output names ${repeated} twice`);
    }
  }
  refuseCycles(targets);
}

function refuseCycles(targets: Map<string, string[]>): void {
  const cleared = new Set<string>();
  const visit = (id: string, path: string[]): void => {
    if (cleared.has(id)) return;
    if (path.includes(id))
      throw new Refusal(
        400,
        `nodes: a cycle is not allowed: ${[...path.slice(path.indexOf(id)), id].join(' → ')}`,
      );
    const longer = [...path, id];
    for (const target of targets.get(id) ?? []) visit(target, longer);
    cleared.add(id);
  };
  for (const id of targets.keys()) visit(id, []);
}

function shortId(): string {
  return randomBytes(5).toString('hex');
}
