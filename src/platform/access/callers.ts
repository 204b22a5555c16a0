import { UNKNOWN_ADDRESS } from '../../http/client-address.ts';
import { isId } from '../../identity/ids.ts';
import type { Authority, RightsCheck, Token } from '../../identity/token.ts';
import { Tokens } from '../../identity/tokens.ts';
import type { Live } from '../../live/live.ts';
import type { AnyGrantType } from '../../protocol/modules.ts';
import { shardOf } from '../../storage/shards.ts';
import { finishAll } from '../../support/concurrency.ts';
import { memoize } from '../../support/memoize.ts';
import { type Application, ownerOf } from '../applications/application.ts';
import { isInRanges } from '../base/addresses.ts';
import type { Source } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import type { Device } from '../devices/device.ts';
import { connectsItself, coveredBy } from '../devices/selection.ts';
import type { AccessKey } from '../keys/key.ts';
import { applicationRole, type Memberships } from '../organizations/memberships.ts';
import type { Records } from '../records.ts';
import { type Scoped, scopesOf } from './earlier-scopes.ts';
import { Reviews } from './reviews.ts';
import { atLeast, type Role } from './roles.ts';
import { allows, DEVICE_RULES, type ScopeRule } from './scopes.ts';

export interface ApiTokenDetails {
  description?: string;
  lastUpdated: string;
  creatorType: string;
  creatorId: string;
  creatorName: string;
  /** Its creator's at the time, so that nobody rises by making a token. Absent in those of release 0.1. */
  role?: Role;
  /** Those of its creator's at the time that were below `role`. */
  dashboardRoles?: Record<string, Role>;
}

/** A token's owner is its user, its application or its access key. Its realm is the user, or its application's `orgId`. */
export type Claims = Scoped & { name: string } & (
    | { kind: 'user'; passwordVersion: string | undefined }
    | ({ kind: 'apiToken' } & ApiTokenDetails)
    | { kind: 'device'; applicationId: string; deviceId: string }
  );

/** Names a token without its secret, so it may be stored. */
export type TokenReference = Pick<Token, 'owner' | 'id' | 'realm'>;

/** The holder of a token, with all that the token rests on. */
export interface Caller {
  token: TokenReference;
  /** In today's names. */
  scope: string[];
  scopeVersion?: number;
  source: Source;
  /** Only for a user, whose memberships say what they reach. */
  userId?: string;
  /** Both for every other caller, which reaches this one application. */
  application?: Application;
  role?: Role;
  /** Only for an API token: where it has less than `role`. */
  dashboardRoles?: Record<string, Role>;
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
  private readonly reviews: Reviews;
  private readonly reviewers: ((realm: string) => Promise<void>)[] = [];

  constructor(
    live: Live,
    private readonly records: Records,
  ) {
    this.tokens = new Tokens(live, 'platform', this);
    this.reviews = new Reviews(live.store, records, (realm) => this.tokens.review(realm));
    this.sessionsPerHolder = live.settings.PLATFORM_SESSIONS_PER_CALLER;
  }

  async identify(authorization: string | null, address: string): Promise<Caller | undefined> {
    return this.callerAt(await this.tokens.authenticate(authorization), address);
  }

  /** The caller as it stands now. Undefined once its token is of no more use. For its role, ask `applicationOf`. */
  async identifyAgain({ owner, id }: TokenReference, address: string): Promise<Caller | undefined> {
    return this.callerAt(await this.tokens.usable(owner, id), address);
  }

  /** Stores a change that may take away somebody's rights in an application, and ends what rested on them. */
  changeRights<Result>(home: Home, store: () => Promise<Result>): Promise<Result> {
    return this.reviews.around([home], store);
  }

  /** The same for whatever these users or organizations own: their realms are reviewed, and their members'. */
  changeOwnersRights<Result>(ownerIds: string[], store: () => Promise<Result>): Promise<Result> {
    return this.reviews.around(ownerIds, store);
  }

  /** Finishes those of both kinds that broke off. */
  reviewOverdue(): Promise<void> {
    return this.reviews.resume();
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

  /** Not the realm, or one device could use up what its users and other devices need. */
  holderOf({ id, owner, claims }: Token<Claims>): string {
    if (claims.kind === 'device') return claims.deviceId;
    return claims.kind === 'user' ? owner : id;
  }

  newCheck(): RightsCheck<Claims> {
    const { applications, devices, memberships } = this.records;
    const placeOf = memoize(async (deviceId) => {
      const home = await this.homeOf(deviceId);
      const device = home && (await devices.find(home.applicationId, deviceId));
      return home && device && { ...home, device };
    });
    const applicationsOf = memoize((orgId) => memoize((id) => applications.find(orgId, id)));
    const membershipsOf = memoize((userId) => memoize((ownerId) => memberships.find(userId, ownerId)));
    const findMembership: Memberships['find'] = (userId = '', ownerId) => membershipsOf(userId)(ownerId);
    return async (token, { deviceId, type, address }) => {
      const caller = await this.callerOf(token);
      const rule = GRANT_RULES[type];
      if (!caller || !rule || !allows(caller.scope, rule)) return undefined;
      if (caller.key && !admitsAddress(caller.key, address)) return undefined;
      const place = await placeOf(deviceId);
      if (!place || !coveredBy(caller.key)(place.device)) return undefined;
      const application = caller.application ?? (await applicationsOf(place.orgId)(place.applicationId));
      if (application?.id !== place.applicationId) return undefined;
      // A device's id is made with it, so it has no past that its application may not read.
      return atLeast(await roleOf(caller, application, findMembership), rule.role) ? {} : undefined;
    };
  }

  /** Undefined for one that the caller may not view, as for one that does not exist. */
  async applicationOf(caller: Caller, id: string): Promise<Application | undefined> {
    return (await this.accessTo(caller, id))?.application;
  }

  /** The same, with the caller's role in it. */
  async accessTo(caller: Caller, id: string): Promise<{ application: Application; role: Role } | undefined> {
    const application =
      caller.application ?? (await this.records.applicationDirectory.find(id, caller.userId));
    if (application?.id !== id) return undefined;
    const role = await this.roleIn(caller, application);
    return role === 'none' ? undefined : { application, role };
  }

  roleIn(caller: Caller, application: Application): Promise<Role> {
    return roleOf(caller, application, (userId, ownerId) => this.records.memberships.find(userId, ownerId));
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
      scope: scopesOf(claims),
      scopeVersion: claims.scopeVersion,
      source: { sourceType: claims.kind, sourceId, sourceName },
    });
    if (claims.kind === 'user') {
      const version = await this.records.passwordVersions.get(shardOf(owner), owner);
      return version === claims.passwordVersion ? { ...holder(owner), userId: owner } : undefined;
    }
    if (claims.kind === 'apiToken') {
      const application = await this.records.applications.find(orgId, owner);
      const { dashboardRoles } = claims;
      return application && { ...holder(id), application, role: roleOfToken(claims), dashboardRoles };
    }
    const connection = await this.connection(
      { orgId, applicationId: claims.applicationId },
      owner,
      claims.deviceId,
    );
    return (
      connection && { ...holder(claims.deviceId, connection.device.name), ...connection, role: 'collaborate' }
    );
  }
}

/** Within an application, `edit` allows all that there is. */
export function roleOfToken({ role = 'edit' }: ApiTokenDetails): Role {
  return role === 'admin' ? 'edit' : role;
}

async function roleOf(caller: Caller, application: Application, find: Memberships['find']): Promise<Role> {
  if (caller.userId === undefined)
    return (caller.application?.id === application.id && caller.role) || 'none';
  return applicationRole(await find(caller.userId, ownerOf(application).ownerId), application.id);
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
