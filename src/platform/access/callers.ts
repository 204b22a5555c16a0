import { UNKNOWN_ADDRESS } from '../../http/client-address.ts';
import { isId } from '../../identity/ids.ts';
import type { Authority, RightsCheck, Token } from '../../identity/token.ts';
import { Tokens } from '../../identity/tokens.ts';
import type { Live } from '../../live/live.ts';
import type { AnyGrantType } from '../../protocol/modules.ts';
import { shardOf } from '../../storage/shards.ts';
import { finishAll } from '../../support/concurrency.ts';
import { memoize } from '../../support/memoize.ts';
import type { Application } from '../applications/application.ts';
import { isInRanges } from '../base/addresses.ts';
import type { Source } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import type { Device } from '../devices/device.ts';
import { connectsItself, coveredBy } from '../devices/selection.ts';
import type { AccessKey } from '../keys/key.ts';
import type { Records } from '../records.ts';
import { allows, DEVICE_RULES, type ScopeRule } from './scopes.ts';

export interface ApiTokenDetails {
  description?: string;
  lastUpdated: string;
  creatorType: string;
  creatorId: string;
  creatorName: string;
}

/** A token's owner is its user, its application or its access key. Its realm is always the organization. */
export type Claims = { scope: string[]; name: string } & (
  | { kind: 'user'; passwordVersion: string | undefined }
  | ({ kind: 'apiToken' } & ApiTokenDetails)
  | { kind: 'device'; applicationId: string; deviceId: string }
);

/** Names a token without its secret, so it may be stored. */
export type TokenReference = Pick<Token, 'owner' | 'id' | 'realm'>;

/** The holder of a token, with all that the token rests on. */
export interface Caller {
  token: TokenReference;
  orgId: string;
  scope: string[];
  source: Source;
  /** Absent for a user, who reaches all of the organization's. */
  application?: Application;
  /** Both only for a device. */
  device?: Device;
  key?: AccessKey;
}

const GRANT_RULES: Partial<Record<AnyGrantType, ScopeRule>> = {
  telemetry: DEVICE_RULES.getState,
  d2cMessages: DEVICE_RULES.getState,
  connectionState: DEVICE_RULES.get,
  deviceTwin: DEVICE_RULES.get,
  desiredProperties: DEVICE_RULES.patch,
  directMethod: DEVICE_RULES.sendCommand,
};

export class Callers implements Authority<Claims> {
  readonly tokens: Tokens<Claims>;
  readonly sessionsPerHolder: number;
  /** Every use reads its token afresh, so this only saves asking twice within one use. */
  private readonly known = new WeakMap<Token<Claims>, Promise<Caller | undefined>>();
  private readonly reviewers: ((realm: string) => Promise<void>)[] = [];

  constructor(
    live: Live,
    private readonly records: Records,
  ) {
    this.tokens = new Tokens(live, 'platform', this);
    this.sessionsPerHolder = live.settings.PLATFORM_SESSIONS_PER_CALLER;
  }

  async identify(authorization: string | null, address: string): Promise<Caller | undefined> {
    return this.callerAt(await this.tokens.authenticate(authorization), address);
  }

  /** The caller as it stands now. Undefined once its token is of no more use. */
  async identifyAgain({ owner, id }: TokenReference, address: string): Promise<Caller | undefined> {
    return this.callerAt(await this.tokens.usable(owner, id), address);
  }

  /** Stores a change that may take away somebody's rights in an application, and ends what rested on them. */
  changeRights<Result>({ orgId }: Home, store: () => Promise<Result>): Promise<Result> {
    return this.tokens.changeRights(orgId, store);
  }

  /** `reviewer` runs before the answer to any call that may have narrowed a token of the realm. */
  onReview(reviewer: (realm: string) => Promise<void>): void {
    this.reviewers.push(reviewer);
  }

  async afterReview(realm: string): Promise<void> {
    await finishAll(this.reviewers.map((review) => review(realm)));
  }

  async stands(token: Token<Claims>): Promise<boolean> {
    return (await this.callerOf(token)) !== undefined;
  }

  /** Not the organization, or one device could use up what its users and other devices need. */
  holderOf({ id, owner, claims }: Token<Claims>): string {
    if (claims.kind === 'device') return claims.deviceId;
    return claims.kind === 'user' ? owner : id;
  }

  newCheck(): RightsCheck<Claims> {
    const { applications, devices } = this.records;
    const placeOf = memoize(async (deviceId) => {
      const home = await this.homeOf(deviceId);
      const device = home && (await devices.find(home.applicationId, deviceId));
      return home && device && { ...home, device };
    });
    const applicationsOf = memoize((orgId) => memoize((id) => applications.find(orgId, id)));
    return async (token, { deviceId, type, address }) => {
      const caller = await this.callerOf(token);
      const rule = GRANT_RULES[type];
      if (!caller || !rule || !allows(caller.scope, rule)) return undefined;
      if (caller.key && !admitsAddress(caller.key, address)) return undefined;
      const place = await placeOf(deviceId);
      if (!place || !coveredBy(caller.key)(place.device)) return undefined;
      const application = caller.application ?? (await applicationsOf(caller.orgId)(place.applicationId));
      // A device's id is made with it, so it has no past that its application may not read.
      return application?.id === place.applicationId ? {} : undefined;
    };
  }

  /** Undefined for one that is out of the caller's reach, as for one that does not exist. */
  async applicationOf({ orgId, application }: Caller, id: string): Promise<Application | undefined> {
    if (!application) return this.records.applications.find(orgId, id);
    return application.id === id ? application : undefined;
  }

  async homeOf(deviceId: string): Promise<Home | undefined> {
    return isId(deviceId) ? this.records.homes.get(shardOf(deviceId), deviceId) : undefined;
  }

  /** Undefined unless the key is active and lets this device connect. */
  async connection(
    { orgId, applicationId }: Home,
    keyId: string,
    deviceId: string,
  ): Promise<{ application: Application; key: AccessKey; device: Device } | undefined> {
    const [application, key, device] = await Promise.all([
      this.records.applications.find(orgId, applicationId),
      this.records.keys.find(applicationId, keyId),
      this.records.devices.find(applicationId, deviceId),
    ]);
    if (!application || !device || key?.status !== 'active') return undefined;
    return connectsItself(device) && coveredBy(key)(device) ? { application, key, device } : undefined;
  }

  private async callerAt(token: Token<Claims> | undefined, address: string): Promise<Caller | undefined> {
    const caller = token && (await this.callerOf(token));
    return caller?.key && !admitsAddress(caller.key, address) ? undefined : caller;
  }

  private callerOf(token: Token<Claims>): Promise<Caller | undefined> {
    const caller = this.known.get(token) ?? this.readCaller(token);
    this.known.set(token, caller);
    return caller;
  }

  private async readCaller({ id, owner, realm: orgId, claims }: Token<Claims>): Promise<Caller | undefined> {
    const holder = (sourceId: string, sourceName = claims.name): Caller => ({
      token: { owner, id, realm: orgId },
      orgId,
      scope: claims.scope,
      source: { sourceType: claims.kind, sourceId, sourceName },
    });
    if (claims.kind === 'user') {
      const version = await this.records.passwordVersions.get(shardOf(owner), owner);
      return version === claims.passwordVersion ? holder(owner) : undefined;
    }
    if (claims.kind === 'apiToken') {
      const application = await this.records.applications.find(orgId, owner);
      return application && { ...holder(id), application };
    }
    const connection = await this.connection(
      { orgId, applicationId: claims.applicationId },
      owner,
      claims.deviceId,
    );
    return connection && { ...holder(claims.deviceId, connection.device.name), ...connection };
  }
}

export function admitsAddress(
  { addressFilterType = 'all', addresses = [] }: AccessKey,
  address: string,
): boolean {
  if (addressFilterType === 'all') return true;
  return (
    address !== UNKNOWN_ADDRESS && isInRanges(address, addresses) === (addressFilterType === 'whitelist')
  );
}
