import { setTimeout as sleep } from 'node:timers/promises';
import type { LRUCache } from 'lru-cache';
import { lazy } from '../../../support/concurrency.ts';
import { describeError } from '../../../support/log.ts';
import { memoize } from '../../../support/memoize.ts';
import { Refusal } from '../../../support/refusal.ts';
import { backoffMs, retry } from '../../../support/retry.ts';
import { isOutage } from '../../../support/service-error.ts';
import { bytesOf, DAY_MS } from '../../../support/units.ts';
import type { Application } from '../../applications/application.ts';
import type { PlatformBase } from '../../platform-base.ts';
import type { WebhookReplies } from '../../webhooks/replies.ts';
import type { Flow } from '../flow.ts';
import type { FlowRecords } from '../flow-records.ts';
import { DEVELOP } from '../log/records.ts';
import type { FlowAddress, QueuedRun } from '../queue/queued-run.ts';
import { compileGraph, type Graph } from '../run/graph.ts';
import type { NodeServices } from '../run/run.ts';
import { walk } from '../run/walk.ts';
import type { RunContext, RunError, RunResult } from '../run-context.ts';
import { type Dispatcher, errorRuns } from '../triggers/dispatcher.ts';
import type { IndexedFlow, TriggerIndex } from '../triggers/trigger-index.ts';
import { joinReports } from './report-arrays.ts';
import type { Steps } from './steps.ts';
import type { Runner } from './worker.ts';

const MAX_HOPS = 5;
/** About five minutes in all. */
const MAX_ATTEMPTS = 12;
/** How long a run is known to have been queued before. */
const REMEMBERED_MS = 7 * DAY_MS;

const TOO_MANY_HOPS: RunError = {
  name: 'TooManyHops',
  message: `Stopped after ${MAX_HOPS} runs that each triggered the next. Does the workflow trigger itself?`,
};

export interface RunnerParts {
  platform: PlatformBase & NodeServices;
  records: FlowRecords;
  index: TriggerIndex;
  dispatcher: Dispatcher;
  replies: WebhookReplies;
}

/** A version that is ready to run. */
interface Prepared {
  graph: Graph;
  /** What each of its payloads starts with. */
  fields: object;
}

interface Current {
  flow: Flow;
  /** Undefined if it is disabled or gone. */
  version(id: string): () => Promise<Prepared | undefined>;
  flowsOfApplication(): Promise<IndexedFlow[]>;
}

/** Takes one flow's runs from the queue to their results. */
export class FlowRunner implements Runner {
  private current!: Current;

  constructor(
    private readonly parts: RunnerParts,
    private readonly graphs: LRUCache<string, Graph>,
    private readonly address: FlowAddress,
  ) {}

  readonly reply: Runner['reply'] = (replyId, reply) =>
    this.parts.replies.give(this.address.home, replyId, reply);

  async refresh(): Promise<boolean> {
    const { platform, records, index } = this.parts;
    const { home, flowId } = this.address;
    const [flow, application] = await Promise.all([
      records.flows.find(home.applicationId, flowId),
      platform.applications.find(home.orgId, home.applicationId),
    ]);
    if (!flow || !application) return false;
    this.current = {
      flow,
      version: memoize((id) => lazy(() => this.prepare(application, flow, id))),
      flowsOfApplication: lazy(() => index.flowsOf(home.applicationId)),
    };
    return true;
  }

  async run(run: QueuedRun, steps: Steps, signal: AbortSignal): Promise<RunResult | undefined> {
    const { home, flowId } = this.address;
    const context: RunContext = {
      id: `${flowId}:${run.id}`,
      home,
      source: { sourceType: 'flow', sourceId: flowId, sourceName: this.current.flow.name },
      hops: run.hops + 1,
      triggeredAt: run.triggeredAt,
      signal,
      step: (name) => steps.step(`node:${name}`),
    };
    const result = await this.persist(() => this.attempt(run, steps, context), signal);
    // Neither may raise another error, or the loop would only go on by way of that.
    const isLast = run.payload.triggerType === 'flowError' || result?.error === TOO_MANY_HOPS;
    if (result?.error && !isLast) await this.raise(result.error, result.erroredPayload, steps, context);
    return result && { ...result, erroredPayload: undefined };
  }

  /** Repeats a run while a service that it needs is out. */
  private async persist(
    attempt: () => Promise<RunResult | undefined>,
    signal: AbortSignal,
  ): Promise<RunResult | undefined> {
    const { log, metrics } = this.parts.platform.live;
    for (let attempts = 1; ; attempts++) {
      try {
        return await attempt();
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof Refusal) return failure({ name: 'Validation', message: error.message });
        if (!isOutage(error)) {
          log.write('error', 'workflow run failed', { flowId: this.address.flowId, ...describeError(error) });
          return failure({
            name: 'ServerError',
            message: "The run failed in Devicecast. The app's log says why",
          });
        }
        if (attempts === MAX_ATTEMPTS) return failure({ name: 'ServiceUnavailable', message: error.message });
        metrics.retry(error);
        await sleep(backoffMs(attempts, 500, 60_000), undefined, { signal });
      }
    }
  }

  private async attempt(run: QueuedRun, steps: Steps, context: RunContext): Promise<RunResult | undefined> {
    const prepared = await this.current.version(run.versionId ?? DEVELOP)();
    if (!prepared || (run.isOnce && !(await isFirstTime(run, steps)))) return undefined;
    const given = run.part ? await joinReports(run, run.part, steps) : run;
    if (!given) return undefined;
    const error = given.error ?? (run.hops >= MAX_HOPS ? TOO_MANY_HOPS : undefined);
    if (error) return failure(error);
    const payload = { time: new Date(run.time ?? run.triggeredAt), ...prepared.fields, ...given.payload };
    return walk(prepared.graph, run.startIds, payload, context, this.parts.platform);
  }

  private async raise(
    error: RunError,
    payload: unknown,
    steps: Steps,
    { id, source, hops }: RunContext,
  ): Promise<void> {
    const { dispatcher, platform } = this.parts;
    await retry(async () => {
      const failed = { address: this.address, cause: { id, source, hops }, error, payload };
      const runs = errorRuns(await this.current.flowsOfApplication(), failed);
      if (runs.length > 0) await steps.act('raise', () => dispatcher.add(runs));
    }, platform.live.metrics.retry);
  }

  private async prepare(
    application: Application,
    flow: Flow,
    versionId: string,
  ): Promise<Prepared | undefined> {
    const version = versionId === DEVELOP ? flow : await this.parts.records.versions.find(flow.id, versionId);
    if (!flow.enabled || !version?.enabled) return undefined;
    const key = `${version.id}:${version.lastUpdated}`;
    const graph = this.graphs.get(key) ?? (await compileGraph(version.nodes));
    this.graphs.set(key, graph, { size: bytesOf(version.nodes) });
    const globals = [...(application.globals ?? []), ...version.globals].map(({ key, json }) => [
      key,
      parseOrKeep(json),
    ]);
    return {
      graph,
      fields: {
        applicationId: application.id,
        applicationName: application.name,
        flowId: flow.id,
        flowName: flow.name,
        flowVersion: 'version' in version ? version.version : DEVELOP,
        globals: Object.fromEntries(globals),
      },
    };
  }
}

function failure(error: RunError): RunResult {
  return { path: [], pathsCompleted: 0, pathsFailed: 1, debug: [], error };
}

function isFirstTime({ id }: QueuedRun, steps: Steps): Promise<boolean> {
  return steps.edit('first', `seen:${id}`, (seen) => ({ value: true, result: !seen }), REMEMBERED_MS);
}

/** An application's globals have never had to be JSON. */
function parseOrKeep(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return json;
  }
}
