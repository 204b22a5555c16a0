import { networkOf } from '../../../http/client-address.ts';
import { Refusal } from '../../../support/refusal.ts';
import { fingerprint } from '../../../support/secrets.ts';
import type { Caller } from '../../access/callers.ts';
import { allows, OF_ORGANIZATION, reads, type ScopeRule, writes } from '../../access/scopes.ts';
import type { Application } from '../../applications/application.ts';
import type { PlatformBase } from '../../platform-base.ts';
import { type CallerRoles, type PlacedDashboard, placeOf, readableApplications, rolesOf } from '../access.ts';
import { applicationIdsIn } from '../dashboard.ts';
import type { DashboardStore } from '../dashboard-store.ts';

export const DASHBOARD_RULES = {
  get: reads('dashboard.get', OF_ORGANIZATION),
  patch: writes('dashboard.patch', OF_ORGANIZATION),
  getInApplication: reads('applicationDashboard.get'),
  queryData: reads('data.timeSeriesQuery'),
} satisfies Record<string, ScopeRule>;

/** A caller who may read the dashboard in their own right. */
export interface Member {
  caller: Caller;
  roles: CallerRoles;
}

/** A dashboard as it stands now, and who is looking at it. */
export interface Viewing extends PlacedDashboard {
  /** Absent for a guest. */
  member?: Member;
  /** Those that the dashboard may read, by id. */
  applications: Map<string, Application>;
  /** Whether the viewer could read all of them anyway. */
  isTrusted: boolean;
  /** Whose limits are counted: a member's, or all guests' of one network. */
  holder: string;
}

export class PasswordRequired extends Refusal {
  constructor(message: string) {
    super(401, message);
  }
}

export async function findPlaced(
  id: string,
  store: DashboardStore,
  platform: PlatformBase,
): Promise<PlacedDashboard | undefined> {
  const dashboard = await store.find(id);
  const place = dashboard && (await placeOf(dashboard.parent, platform));
  return dashboard && place && { ...place, dashboard };
}

/** It does not say whether a guest may look. */
export async function viewingOf(
  placed: PlacedDashboard,
  caller: Caller | undefined,
  address: string,
  platform: PlatformBase,
): Promise<Viewing> {
  const [member, applications] = await Promise.all([
    caller && asMember(caller, placed, platform),
    readableApplications(applicationIdsIn(placed.dashboard), placed, platform),
  ]);
  const isTrusted =
    member !== undefined &&
    allows(member.caller.scope, DASHBOARD_RULES.queryData) &&
    [...applications.keys()].every((id) => member.roles.onApplication(id) !== 'none');
  const holder = member?.caller.source.sourceId ?? fingerprint(networkOf(address));
  return { ...placed, member, applications, isTrusted, holder };
}

async function asMember(
  caller: Caller,
  placed: PlacedDashboard,
  platform: PlatformBase,
): Promise<Member | undefined> {
  const { get, getInApplication } = DASHBOARD_RULES;
  if (!allows(caller.scope, get) && !(placed.application && allows(caller.scope, getInApplication)))
    return undefined;
  const roles = await rolesOf(caller, placed, platform);
  return roles.onDashboard(placed.dashboard.id) === 'none' ? undefined : { caller, roles };
}
