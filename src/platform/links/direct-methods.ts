import { type IotHub, IotHubError } from '../../ports/iot-hub.ts';
import { Collection } from '../../storage/collection.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { chunk } from '../../support/lists.ts';
import { describeError } from '../../support/log.ts';
import { DAY_MS } from '../../support/units.ts';
import type { CommandActivity } from '../activity.ts';
import { Jobs } from '../base/jobs.ts';
import type { EventEditor } from '../events/event-editor.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Link } from './link.ts';
import type { LinkStore } from './link-store.ts';

/** Up to this many are called before the command is answered, which keeps one caller's commands in order. */
const AT_ONCE = 16;
const RESPONSE_SECONDS = 10;
/** A machine must not act on a command that its sender has long stopped expecting. */
const MAX_DELAY_MS = 10 * 60_000;
const MAX_LISTED = 100;
const UNKNOWN = 'The instance that sent it was lost, so it may or may not have arrived';

interface Failure {
  deviceId: string;
  reason: string;
}

interface Order extends CommandActivity {
  orderedAt: number;
}

/** Sends linked devices their commands as direct methods, each at most once, and reports failures as an event. */
export class DirectMethods {
  private readonly jobs: Jobs<Order>;
  /** By job and group of devices. Stored before the group is called, and given its failures afterwards. */
  private readonly groups: Collection<{ failures?: Failure[] }>;

  constructor(
    private readonly platform: PlatformBase & { eventEditor: EventEditor },
    private readonly store: LinkStore,
    private readonly iotHub: IotHub,
  ) {
    this.jobs = new Jobs(platform.live, 'direct-methods', (order, jobId) => this.perform(order, jobId));
    this.groups = new Collection(platform.live.store, 'platformmethodcalls', {
      expiresAt: () => Date.now() + DAY_MS,
    });
  }

  async send(activity: CommandActivity): Promise<void> {
    const links = await this.store.to(activity.home.applicationId, activity.deviceIds);
    const order = { ...activity, deviceIds: links.map(({ deviceId }) => deviceId), orderedAt: Date.now() };
    if (links.length > AT_ONCE) return void (await this.jobs.submit(order));
    const failures = await this.call(links, order);
    // The methods have been called, and an error would have the sender call them again.
    await this.report(order, failures).catch((error: unknown) =>
      this.platform.live.log.write('warn', "a command's failure was not reported", {
        applicationId: order.home.applicationId,
        failures,
        ...describeError(error),
      }),
    );
  }

  resume(): Promise<void> {
    return this.jobs.resume();
  }

  private async perform(order: Order, jobId: string): Promise<void> {
    const failures: Failure[] = [];
    for (const [index, deviceIds] of chunk(order.deviceIds, AT_ONCE).entries()) {
      const key = String(index);
      const links = await this.store.to(order.home.applicationId, deviceIds);
      if (await this.groups.create(jobId, key, {})) {
        const ofGroup = await this.call(links, order);
        await this.groups.put(jobId, key, { failures: ofGroup });
        failures.push(...ofGroup);
      } else {
        const earlier = (await this.groups.get(jobId, key))?.failures;
        failures.push(...(earlier ?? deviceIds.map((deviceId) => ({ deviceId, reason: UNKNOWN }))));
      }
    }
    await this.report(order, failures, jobId);
  }

  private async call(links: Link[], order: Order): Promise<Failure[]> {
    const outcomes = await mapConcurrently(links, AT_ONCE, async ({ hubDeviceId, deviceId }) => {
      const reason = await this.failureOf(hubDeviceId, order);
      return reason ? [{ deviceId, reason }] : [];
    });
    return outcomes.flat();
  }

  private async failureOf(hubDeviceId: string, { command, orderedAt }: Order): Promise<string | undefined> {
    if (Date.now() - orderedAt > MAX_DELAY_MS) return 'Its turn came too late, so it was not sent';
    try {
      const { status } = await this.iotHub.invokeMethod(hubDeviceId, {
        methodName: command.name,
        payload: command.payload ?? null,
        responseTimeoutInSeconds: RESPONSE_SECONDS,
        connectTimeoutInSeconds: 0,
      });
      return status >= 400 ? `The device answered ${status}` : undefined;
    } catch (error) {
      if (error instanceof IotHubError) return error.message;
      throw error;
    }
  }

  private async report(
    { home, cause, command, deviceIds }: Order,
    failures: Failure[],
    jobId?: string,
  ): Promise<void> {
    const [first] = failures;
    if (!first || !(await this.platform.applications.find(home.orgId, home.applicationId))) return;
    const isOne = failures.length === 1;
    const device = isOne ? await this.platform.devices.find(home.applicationId, first.deviceId) : undefined;
    const event = {
      level: 'warning',
      subject: `Command failed: ${command.name}`.slice(0, 255),
      message: isOne
        ? first.reason
        : `It failed on ${failures.length} of ${deviceIds.length} linked devices.`,
      deviceId: device?.id,
      eventTags: { command: command.name },
      data: { failures: failures.slice(0, MAX_LISTED) },
    } as const;
    await this.platform.eventEditor.create(home, event, { ...cause, id: jobId });
  }
}
