import { networkOf } from '../../http/client-address.ts';
import { hashPassword } from '../../identity/passwords.ts';
import type { DashboardContent } from '../../protocol/dashboards/dashboard.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { bytesOf } from '../../support/units.ts';
import { homeOf } from '../base/home.ts';
import { found } from '../base/replies.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import type { Owner } from '../organizations/organization.ts';
import type { OwnedDashboards } from '../organizations/owned-dashboards.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { CallerRoles, Place, PlacedDashboard } from './access.ts';
import {
  applicationIdsIn,
  type DashboardFields,
  type DashboardPatch,
  type Definition,
  parentIdOf,
  type StoredDashboard,
} from './dashboard.ts';
import type { DashboardStore } from './dashboard-store.ts';
import { stretched } from './data/periods.ts';
import { withApplications } from './definition/applications.ts';
import { checkGrid } from './definition/grid.ts';
import type { Views } from './views/views.ts';

const MAX_KILOBYTES = 256;
const AT_ONCE = 4;

const DEFAULTS: Omit<DashboardContent, 'name'> = {
  blocks: [],
  contextConfiguration: [],
  refreshRate: 60,
  duration: 3_600_000,
  resolution: 60_000,
  defaultTheme: 'light',
  public: false,
};

export interface Author {
  roles: CallerRoles;
  address: string;
}

/** Every change of a stored dashboard ends its live grants before it resolves. */
export class DashboardEditor implements OwnedDashboards {
  constructor(
    private readonly platform: PlatformBase,
    private readonly store: DashboardStore,
    private readonly views: Views,
  ) {}

  /** Gives the definition as it would be stored. The grid is not checked, as a preview's blocks may overlap. */
  async check(definition: Definition, place: Place, { roles }: Author): Promise<Definition> {
    requireSmall(definition);
    await (await import('./definition/check.ts')).checkDefinition(definition);
    return withApplications(definition, place, roles, this.platform);
  }

  async create(place: Place, fields: DashboardFields, author: Author): Promise<PlacedDashboard> {
    const { password, reportConfigs: _, ...given } = fields;
    const content = { ...DEFAULTS, ...stretched(DEFAULTS, given.duration), ...given };
    content.resolution = given.resolution ?? Math.min(content.resolution, content.duration);
    const dashboard = withinLimits({
      ...content,
      ...(await this.check(content, place, author)),
      ...newStamps(),
      parent: place.application ? homeOf(place.application) : place.owner,
      revision: 1,
      password: await this.hashed(password, author),
    });
    await this.store.add(dashboard);
    return { ...place, dashboard };
  }

  async change(placed: PlacedDashboard, patch: DashboardPatch, author: Author): Promise<PlacedDashboard> {
    const { revision, password, reportConfigs: _, ...changes } = patch;
    const { dashboard } = placed;
    if (mayShowMore(dashboard, patch)) {
      const checked = await this.check({ ...dashboard, ...changes }, placed, author);
      changes.blocks &&= checked.blocks;
      changes.contextConfiguration &&= checked.contextConfiguration;
    }
    const hash = await this.hashed(password, author);
    const changed = await this.edit(dashboard.id, (stored) => {
      if (parentIdOf(stored.parent) !== parentIdOf(dashboard.parent))
        throw new Refusal(409, 'The dashboard has been transferred meanwhile');
      if (revision !== undefined && revision !== stored.revision)
        throw new Refusal(409, `revision: the dashboard has been changed, and is now at ${stored.revision}`);
      const next = { ...stored, ...changes, password: hash ?? keptPassword(stored, patch) };
      // The check above was of what had been read, and somebody may have saved since.
      const isClosed = (id: string): boolean => author.roles.onApplication(id) === 'none';
      if (mayShowMore(stored, patch) && applicationIdsIn(next).some(isClosed))
        throw new Refusal(
          409,
          'The dashboard has been changed, and now names an application that is closed to the caller',
        );
      return withinLimits(revised(next));
    });
    return { ...placed, dashboard: found(changed, 'Dashboard') };
  }

  /** Passes over one that has gone to another owner since it was read. */
  async remove({ id, parent }: StoredDashboard): Promise<void> {
    const parentId = parentIdOf(parent);
    await this.edit(id, (stored) => (parentIdOf(stored.parent) === parentId ? undefined : stored));
    await this.store.unlist(parentId, id);
  }

  async idsOf(ownerId: string): Promise<string[]> {
    return (await this.store.all(ownerId)).map(({ id }) => id);
  }

  async transfer(ids: string[], fromId: string, { ownerId, ownerType }: Owner): Promise<void> {
    if (ownerId === fromId) return;
    await this.store.requireRoom(ownerId, ids.length);
    await mapConcurrently(ids, AT_ONCE, async (id) => {
      await this.store.list(ownerId, id);
      await this.edit(id, (stored) =>
        parentIdOf(stored.parent) === fromId
          ? revised({ ...stored, parent: { ownerId, ownerType } })
          : stored,
      );
      await this.store.unlist(fromId, id);
    });
  }

  /** Also takes an application's id. */
  async clearOwner(parentId: string): Promise<void> {
    await mapConcurrently(await this.store.all(parentId), AT_ONCE, (dashboard) => this.remove(dashboard));
    await this.store.unlistAll(parentId);
  }

  private edit(
    id: string,
    edit: Parameters<DashboardStore['change']>[1],
  ): Promise<StoredDashboard | undefined> {
    return this.views.changeRights(id, () => this.store.change(id, edit));
  }

  private async hashed(
    password: string | null | undefined,
    { address }: Author,
  ): Promise<StoredDashboard['password']> {
    if (!password) return undefined;
    return this.platform.passwords.hashing(networkOf(address), () => hashPassword(password));
  }
}

function requireSmall(dashboard: object): void {
  if (bytesOf(dashboard) > MAX_KILOBYTES * 1024)
    throw new Refusal(400, `A dashboard is limited to ${MAX_KILOBYTES} KB`);
}

/** Whoever unpublishes a dashboard means to close it, so its password goes too. */
function keptPassword(stored: StoredDashboard, patch: DashboardPatch): StoredDashboard['password'] {
  const isUnpublished = stored.public && patch.public === false;
  return patch.password === null || isUnpublished ? undefined : stored.password;
}

/** Anything else, such as closing a dashboard, must work whatever has become of its applications. */
function mayShowMore(stored: StoredDashboard, patch: DashboardPatch): boolean {
  if (patch.blocks || patch.contextConfiguration || patch.password) return true;
  const isPublic = patch.public ?? stored.public;
  return isPublic && (!stored.public || patch.password === null);
}

function revised(dashboard: StoredDashboard): StoredDashboard {
  return touched({ ...dashboard, revision: dashboard.revision + 1 });
}

function withinLimits(dashboard: StoredDashboard): StoredDashboard {
  if (dashboard.resolution > dashboard.duration)
    throw new Refusal(400, 'resolution: must not exceed duration');
  checkGrid(dashboard.blocks);
  requireSmall(dashboard);
  return dashboard;
}
