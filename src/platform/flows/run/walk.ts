import { describeError } from '../../../support/log.ts';
import { isOutage } from '../../../support/service-error.ts';
import type { RunContext, RunResult } from '../run-context.ts';
import { failureOf, NodeError } from './failures.ts';
import type { Graph } from './graph.ts';
import { withinShare } from './processor-share.ts';
import { type NodeServices, Run } from './run.ts';
import { type PathState, Visit } from './visit.ts';

/**
 * Runs a flow from the nodes that its trigger feeds, with its paths side by side. `payload` is not changed. After
 * an outage or an abort it throws, once every path has come to rest.
 */
export async function walk(
  graph: Graph,
  startIds: readonly string[],
  payload: object,
  context: RunContext,
  services: NodeServices,
): Promise<RunResult> {
  const run = new Run(context, services);
  run.countNodes(startIds.length);
  await follow(run, graph, startIds, { payload, size: 0, peakSize: 0, route: '' });
  run.stopWaiting();
  run.memory.release();
  if (run.interruption) throw run.interruption.reason;
  return run.result;
}

async function follow(run: Run, graph: Graph, nodeIds: readonly string[], state: PathState): Promise<void> {
  const [first] = nodeIds;
  if (first === undefined) run.result.pathsCompleted++;
  else if (nodeIds.length === 1) await enter(run, graph, first, state);
  else {
    const { payload, size, peakSize, route } = state;
    await Promise.all(
      nodeIds.map((id, turn) =>
        enter(run, graph, id, { payload, size, peakSize, route: `${route}.${turn}` }),
      ),
    );
  }
}

async function enter(run: Run, graph: Graph, nodeId: string, state: PathState): Promise<void> {
  if (run.isOver) {
    run.result.pathsFailed++;
    return;
  }
  const visit = new Visit(run, nodeId, state);
  let nextIds: string[];
  try {
    nextIds = await runNode(graph, visit);
  } catch (error) {
    return fail(run, nodeId, state, error);
  }
  await follow(run, graph, nextIds, visit);
}

/** Resolves to the nodes that come next. */
async function runNode(graph: Graph, visit: Visit): Promise<string[]> {
  const { run, nodeId, home } = visit;
  const node = graph.get(nodeId);
  if (!node) throw new NodeError('NotFound', `The flow has no node ${nodeId}`);
  const { behaviour, outputIds, readsClock } = node;
  if (readsClock) visit.now = await visit.step().read(async () => Date.now());
  const taken = await withinShare<unknown>(home.applicationId, () => {
    run.admit(nodeId);
    return behaviour.run(visit);
  });
  const outputs = behaviour.outputs === undefined ? [0] : (taken as number[]);
  const nextIds = outputs.map((output) => outputIds[output] ?? []);
  for (const ids of nextIds) run.countNodes(ids.length);
  return nextIds.flat();
}

function fail(run: Run, nodeId: string, { payload }: PathState, error: unknown): void {
  const { context, result, services } = run;
  result.pathsFailed++;
  if (context.signal.aborted || isOutage(error)) {
    // Calls under way on other paths go on, since one that is cut off would be made again.
    run.interruption ??= { reason: context.signal.reason ?? error };
    return;
  }
  if (run.isOver) return;
  const failure = failureOf(error);
  if (!failure)
    services.live.log.write('error', 'a workflow node failed', {
      flowId: context.source.sourceId,
      nodeId,
      ...describeError(error),
    });
  const { type, message } = failure ?? {
    type: 'ServerError',
    message: 'The node failed; the cause is in the server log',
  };
  result.error = { nodeId, name: type, message };
  result.erroredPayload = payload;
  run.stopWaiting();
}
