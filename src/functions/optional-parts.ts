import type { RetentionPolicy } from '../history/retention.ts';
import type { Responder } from '../http/messages.ts';
import type { DescribedApi } from '../http/openapi.ts';
import { createRouter } from '../http/router.ts';
import { mayMeanDevice } from '../live/api/ambiguous-id.ts';
import { LIVE_CONVENTIONS } from '../live/api/operation.ts';
import type { Live } from '../live/live.ts';
import type { BatchHooks } from '../live/pipeline.ts';
import type { Issuer } from '../live/sessions/device-access.ts';
import type { OptionalApi, SharedParts } from '../optional/contract.ts';
import type { Settings } from '../settings/settings.ts';
import { lazy } from '../support/concurrency.ts';
import { Refusal } from '../support/refusal.ts';

/** The first path segments that the optional parts answer. Each becomes an HTTP function. */
export const OPTIONAL_RESOURCES = ['history', 'grant-requests', 'accounts', 'platform'] as const;
type Resource = (typeof OPTIONAL_RESOURCES)[number];

type Routes = Pick<OptionalApi, 'api' | 'respond'>;

/** History, accounts and the platform. A part that is off is never loaded. */
export class OptionalParts {
  private readonly shared = lazy(() => createSharedParts(this.live));
  private readonly accounts = lazy(async (): Promise<OptionalApi | undefined> => {
    if (!this.live.settings.ACCOUNTS_ENABLED) return undefined;
    return (await import('../accounts/accounts-api.ts')).createAccounts(await this.shared());
  });
  private readonly platform = lazy(async (): Promise<OptionalApi | undefined> => {
    if (!this.live.settings.PLATFORM_ENABLED) return undefined;
    return (await import('../platform/platform-api.ts')).createPlatform(await this.shared());
  });

  private readonly routes: Record<Resource, () => Promise<Routes | undefined>> = {
    accounts: this.accounts,
    platform: this.platform,
    history: lazy(async () => {
      const { historyApi: api } = await import('../history/history-api.ts');
      const context = { ...(await this.shared()), startFor: this.historyStart };
      const { live } = this;
      return {
        api,
        respond: createRouter(api, context, live.log, (request, id) => mayMeanDevice(request, id, live)),
      };
    }),
    'grant-requests': lazy(async () => {
      const { grantRequestsApi: api } = await import('../optional/grant-requests.ts');
      return {
        api,
        respond: createRouter(api, { live: this.live, apis: await this.enabled() }, this.live.log),
      };
    }),
  };

  constructor(private readonly live: Live) {}

  async responder(resource: Resource): Promise<Responder> {
    const isOff = new Refusal(404, `This API is off; ${resource.toUpperCase()}_ENABLED turns it on`);
    return (await this.routes[resource]())?.respond ?? (async () => LIVE_CONVENTIONS.describeRefusal(isOff));
  }

  /** Those that are on, for the OpenAPI document. */
  async apis(): Promise<DescribedApi[]> {
    const routes = await Promise.all(OPTIONAL_RESOURCES.map((resource) => this.routes[resource]()));
    return routes.flatMap((each) => each?.api ?? []);
  }

  async batchHooks(): Promise<BatchHooks> {
    const apis = await this.enabled();
    const days = this.live.settings.HISTORY_DAYS;
    const policies: RetentionPolicy[] = apis.map(({ retention }) => retention);
    if (days > 0) policies.push(() => ({ days }));
    if (policies.length === 0) return { observers: [], followers: [] };
    const { history } = await this.shared();
    return {
      observers: [
        (batch) => history.record(batch, policies),
        ...apis.flatMap(({ observe }) => observe ?? []),
      ],
      followers: apis.flatMap(({ follow }) => follow ?? []),
    };
  }

  async tend(name: 'accounts' | 'platform'): Promise<void> {
    await (await this[name]())?.tend();
  }

  async resumeExports(): Promise<void> {
    await (await this.platform())?.resumeExports?.();
  }

  async tick(): Promise<void> {
    await (await this.platform())?.tick?.();
  }

  async runFlow(message: unknown): Promise<void> {
    await (await this.platform())?.runFlow?.(message);
  }

  private readonly historyStart = async (deviceId: string, issuers: Issuer[]): Promise<number> => {
    if (issuers.length === 0) return 0;
    const starts = (await this.enabled()).map((api) => api.historyStart?.(deviceId, issuers) ?? 0);
    return Math.max(0, ...(await Promise.all(starts)));
  };

  private async enabled(): Promise<OptionalApi[]> {
    return [await this.accounts(), await this.platform()].filter((api) => api !== undefined);
  }
}

/** The name under which the Functions host finds the queue's account, if one is set up. */
export function queueConnectionOf(settings: Settings): string | undefined {
  if (settings.STORAGE_CONNECTION_STRING) return 'STORAGE_CONNECTION_STRING';
  return settings.QUEUE_CONNECTION__queueServiceUri && 'QUEUE_CONNECTION';
}

async function createSharedParts(live: Live): Promise<SharedParts> {
  const { settings } = live;
  const { History } = await import('../history/history.ts');
  const mailer = lazy(async () => (await import('../azure/mailer.ts')).connectMailer(settings));
  const push = lazy(async () => (await import('../azure/push.ts')).connectPush(settings));
  const queue = lazy(async () => (await import('../azure/queue.ts')).connectQueue(settings));
  return {
    live,
    history: new History(live),
    publisher: lazy(async () =>
      (await import('../azure/event-publisher.ts')).connectEventPublisher(settings),
    ),
    blobs: lazy(async () => (await import('../azure/blobs.ts')).connectBlobs(settings)),
    mailer: (settings.MAIL_CONNECTION_STRING ?? settings.MAIL_ENDPOINT) ? mailer : undefined,
    push: settings.PUSH_CONNECTION_STRING ? push : undefined,
    queue: queueConnectionOf(settings) ? queue : undefined,
  };
}
