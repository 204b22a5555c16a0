import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import type { RateLimit } from '../../storage/rate-limiter.ts';
import { lazy } from '../../support/concurrency.ts';
import { describeError } from '../../support/log.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Cause } from '../base/cause.ts';
import { id } from '../base/fields.ts';
import type { Home } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import type { Part } from '../base/part.ts';
import { found } from '../base/replies.ts';
import type { DeviceCache } from '../devices/device-cache.ts';
import type { PlatformBase } from '../platform-base.ts';
import { WebhookReplies } from '../webhooks/replies.ts';
import { FlowEditor } from './flow-editor.ts';
import { FlowRecords } from './flow-records.ts';
import { FlowStorage } from './flow-storage.ts';
import { LogReader } from './log/log-reader.ts';
import { DEVELOP } from './log/records.ts';
import type { FlowAddress } from './queue/queued-run.ts';
import { BACKLOG_FULL, RunQueue } from './queue/run-queue.ts';
import type { NodeServices } from './run/run.ts';
import { Dispatcher } from './triggers/dispatcher.ts';
import type { Trigger } from './triggers/trigger.ts';
import { TriggerIndex } from './triggers/trigger-index.ts';
import { TriggerSet } from './triggers/trigger-set.ts';
import { Checkpoints } from './worker/checkpoints.ts';
import { Documents } from './worker/documents.ts';

const TURN_MS = 5 * 60_000;
/** An HTTP instance soon hands a busy flow back. */
const HTTP_TURN_MS = 5000;
const PRESSES: RateLimit = { what: 'presses of a virtual button', calls: 100, seconds: 10 };

const workerCall = z.object({ home: z.object({ orgId: id, applicationId: id }), flowId: id });

export interface ButtonPress {
  /** The trigger's key, or its `meta.uiId`. */
  key: string;
  payload?: unknown;
  meta?: unknown;
  flowVersion?: string;
}

export class Flows implements Part {
  readonly records: FlowRecords;
  readonly editor: FlowEditor;
  readonly storage: FlowStorage;
  readonly queue: RunQueue;
  readonly dispatcher: Dispatcher;
  readonly checkpoints: Checkpoints;
  readonly replies: WebhookReplies;
  private readonly documents: Documents;
  private readonly index: TriggerIndex;
  private readonly removals: Jobs<FlowAddress>;
  /** With the nodes and their libraries, which most instances never need. */
  private readonly workers = lazy(async () => {
    const { Workers } = await import('./worker/workers.ts');
    const { platform, records, index, dispatcher, replies, queue, checkpoints, documents } = this;
    const clear = (address: FlowAddress): Promise<void> => this.clear(address);
    return new Workers({
      platform,
      records,
      index,
      dispatcher,
      replies,
      queue,
      checkpoints,
      documents,
      clear,
    });
  });

  readonly counters = {
    flowCount: async (applicationId: string): Promise<number> =>
      (await this.records.flows.all(applicationId)).length,
  };

  constructor(private readonly platform: PlatformBase & NodeServices & { deviceCache: DeviceCache }) {
    const { live } = platform;
    this.records = new FlowRecords(live.store);
    this.index = new TriggerIndex(live, this.records);
    this.editor = new FlowEditor(this.records, this.index);
    this.queue = new RunQueue(platform);
    this.dispatcher = new Dispatcher(platform, this.index, this.queue);
    this.checkpoints = new Checkpoints(live.store);
    this.documents = new Documents(live.store);
    this.storage = new FlowStorage(this.queue, this.checkpoints, this.documents);
    this.replies = new WebhookReplies(live.store);
    this.removals = new Jobs(live, 'flow-removal', async (address) => {
      await this.unlist(address);
      await this.clear(address);
    });
  }

  /** For a message of the queue. */
  async work(message: unknown): Promise<void> {
    await (await this.workers()).work(workerCall.parse(message), TURN_MS);
  }

  /** For a caller who waits, and should not also wait for the queue's instance to start. Never rejects. */
  async workHere(address: FlowAddress): Promise<void> {
    try {
      await (await this.workers()).work(address, HTTP_TURN_MS);
    } catch (error) {
      this.platform.live.log.write('warn', 'workflow stopped', {
        flowId: address.flowId,
        ...describeError(error),
      });
    }
  }

  async pressButton(home: Home, flowId: string, press: ButtonPress, cause: Cause): Promise<void> {
    const flow = await this.records.flows.get(home.applicationId, flowId);
    const name = press.flowVersion ?? flow.defaultVersionId ?? DEVELOP;
    const version =
      name === DEVELOP ? flow : found(await this.records.findVersion(flowId, name), 'Flow version');
    if (!flow.enabled || !version.enabled) throw new Refusal(400, 'The workflow is disabled');
    const triggers = new TriggerSet(flow, version);
    const buttons = triggers
      .ofType('virtualButton')
      .filter(({ key, meta }) => [key, meta?.uiId].includes(press.key));
    const { key } = found(buttons[0], 'Virtual button');
    await this.platform.live.rateLimiter.take(PRESSES, `${flowId}:${key}`);
    const occurrence = { id: cause.id ?? randomUUID(), cause, triggeredAt: Date.now(), triggerId: key };
    const runs = buttons.map((button) => {
      const data = press.payload === undefined ? defaultPayloadOf(button) : press.payload;
      return triggers.runOf(button, { ...occurrence, fields: { data, meta: press.meta } });
    });
    if (!(await this.queue.add({ home, flowId }, runs))) throw BACKLOG_FULL;
  }

  async logOf(address: FlowAddress): Promise<LogReader> {
    return new LogReader(this.documents, address.flowId, (await this.checkpoints.latest(address)).changes);
  }

  /** The flow is gone at once, and what it kept follows. */
  async remove(address: FlowAddress): Promise<void> {
    await this.removals.submit(address, () => this.unlist(address));
  }

  async clearApplication(home: Home): Promise<void> {
    await this.index.forget(home);
    for (const { id: flowId } of await this.records.flows.all(home.applicationId))
      await this.clear({ home, flowId });
    await this.records.flows.clear(home.applicationId);
    await this.dispatcher.silences.clearApplication(home.applicationId);
  }

  tick(): Promise<void> {
    return this.dispatcher.tick();
  }

  tend(): Promise<void> {
    return this.index.raiseOverdue();
  }

  resumeJobs(): Promise<void> {
    return this.removals.resume();
  }

  private async unlist({ home, flowId }: FlowAddress): Promise<void> {
    const { flows } = this.records;
    if (await flows.find(home.applicationId, flowId))
      await this.index.change(home, () => flows.remove(home.applicationId, flowId));
  }

  /** The checkpoint goes first, which stops the flow's worker. */
  private async clear(address: FlowAddress): Promise<void> {
    await this.checkpoints.clear(address);
    await this.queue.backlogs.clear(address.flowId);
    await this.documents.clear(address.flowId);
    await this.records.versions.clear(address.flowId);
  }
}

function defaultPayloadOf({ meta }: Trigger): unknown {
  const { payload = {} } = meta ?? {};
  if (typeof payload !== 'string') return payload;
  try {
    return JSON.parse(payload || '{}');
  } catch {
    throw new Refusal(400, "The button's meta.payload is not JSON, so a press needs a payload");
  }
}
