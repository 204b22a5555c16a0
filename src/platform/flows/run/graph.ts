import { Refusal } from '../../../support/refusal.ts';
import { bytesOf } from '../../../support/units.ts';
import { prepareTemplates } from '../../../templates/patterns.ts';
import { NODE_TYPES } from '../nodes/node-types.ts';
import { failureOf } from './failures.ts';
import { MAX_CONFIG_KILOBYTES, MAX_MUSTACHES } from './limits.ts';
import type { Behaviour } from './node-type.ts';

export interface SavedNode {
  id: string;
  type: string;
  config?: unknown;
  outputIds?: string[][];
}

export interface GraphNode {
  behaviour: Behaviour;
  outputIds: string[][];
  /** Whether its templates may ask for the time. */
  readsClock: boolean;
}

export type Graph = ReadonlyMap<string, GraphNode>;

/** Throws a 400 `Refusal` that names the node and its field. The caller sees to ids, targets and cycles. */
export async function compileGraph(nodes: readonly SavedNode[]): Promise<Graph> {
  const configs = nodes.map(({ config }) => config);
  if (bytesOf(configs) > MAX_CONFIG_KILOBYTES * 1024) {
    throw new Refusal(400, `nodes: their configs are limited to ${MAX_CONFIG_KILOBYTES} KB together`);
  }
  if (JSON.stringify(configs).split('{{').length - 1 > MAX_MUSTACHES) {
    throw new Refusal(400, `nodes: their configs are limited to ${MAX_MUSTACHES} {{…}} together`);
  }
  await prepareTemplates(configs).catch((error) => refuse('nodes', error));
  return new Map(nodes.map((node) => [node.id, compileNode(node)]));
}

function compileNode({ id, type, config, outputIds = [] }: SavedNode): GraphNode {
  const prepare = NODE_TYPES.get(type);
  if (!prepare) throw new Refusal(400, `Node ${id}: the type ${type} is not supported`);
  try {
    const behaviour = prepare(config);
    const { outputs = 1 } = behaviour;
    if (outputIds.slice(outputs).some((ids) => ids.length > 0)) {
      throw new Refusal(400, `outputIds: it has ${outputs === 1 ? 'one output' : `${outputs} outputs`}`);
    }
    const readsClock = /currentDateTime|formatDateRelative/.test(JSON.stringify(config ?? {}));
    return { behaviour, outputIds, readsClock };
  } catch (error) {
    return refuse(`Node ${id} (${type})`, error);
  }
}

function refuse(place: string, error: unknown): never {
  const failure = failureOf(error);
  throw failure ? new Refusal(400, `${place}: ${failure.message}`) : error;
}
