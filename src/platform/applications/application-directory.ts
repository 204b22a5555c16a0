import { LRUCache } from 'lru-cache';
import { isId } from '../../identity/ids.ts';
import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { shardOf } from '../../storage/shards.ts';
import { finishAll, mapConcurrently } from '../../support/concurrency.ts';
import { groupBy } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Home } from '../base/home.ts';
import { type ResourceStore, requireRoom, touched } from '../base/resource-store.ts';
import type { Owner } from '../organizations/organization.ts';
import { type Application, ownerOf } from './application.ts';

export const APPLICATIONS_PER_OWNER = 500;
const AT_ONCE = 8;

interface Entry {
  orgId: string;
  /** Every owner that it has been transferred to, or was about to be. */
  recipients: string[];
}

/**
 * Finds applications by id and by owner. A record stays where its first owner made it, and alone says whose it is
 * now. The entries here are written before it, and only say where to look.
 */
export class ApplicationDirectory {
  /** By id. One that release 0.1 made has none until it is transferred. */
  private readonly entries: Collection<Entry>;
  /** The `orgId` of a transferred application, by recipient and id. */
  private readonly received: Collection<string>;
  private readonly knownOrgIds = new LRUCache<string, string>({ max: 10_000 });

  constructor(
    store: Store,
    private readonly applications: ResourceStore<Application>,
  ) {
    this.entries = new Collection(store, 'platformapplicationhomes');
    this.received = new Collection(store, 'platformtransfers');
  }

  /** Whoever owns it. `likelyOrgId` is tried first, and alone finds one that has no entry. */
  async find(id: string, likelyOrgId?: string): Promise<Application | undefined> {
    if (!isId(id)) return undefined;
    const guess = this.knownOrgIds.get(id) ?? likelyOrgId;
    const application = guess === undefined ? undefined : await this.applications.find(guess, id);
    const entry = application ? undefined : await this.entries.get(shardOf(id), id);
    if (!entry) return application;
    this.knownOrgIds.set(id, entry.orgId);
    return this.applications.find(entry.orgId, id);
  }

  /** Undefined unless this owner has it now. */
  async findOwned(ownerId: string, id: string): Promise<Application | undefined> {
    const application = await this.find(id, ownerId);
    return application && ownerOf(application).ownerId === ownerId ? application : undefined;
  }

  async ownedBy(ownerId: string): Promise<Application[]> {
    const [made, received] = await finishAll([this.applications.all(ownerId), this.received.list(ownerId)]);
    const others = await mapConcurrently(
      groupBy(received, ({ value }) => value),
      AT_ONCE,
      ([orgId, entries]) =>
        this.applications.some(
          orgId,
          entries.map(({ key }) => key),
        ),
    );
    return [...made, ...others.flat()].filter((application) => ownerOf(application).ownerId === ownerId);
  }

  /** Its present owner is among them. Unlike its record, this outlasts the first step of its deletion. */
  async everyOwnerOf({ orgId, applicationId }: Home): Promise<string[]> {
    return [orgId, ...((await this.entries.get(shardOf(applicationId), applicationId))?.recipients ?? [])];
  }

  /** Refuses if `more` applications would be too many for the owner. */
  async requireRoom(ownerId: string, more: number): Promise<void> {
    requireRoom((await this.ownedBy(ownerId)).length + more - 1, APPLICATIONS_PER_OWNER, 'Application');
  }

  async add(application: Application): Promise<Application> {
    const { id, orgId } = application;
    await this.requireRoom(orgId, 1);
    await this.entries.put(shardOf(id), id, { orgId, recipients: [] });
    return this.applications.add(orgId, application);
  }

  /** False if it has been deleted or has gone elsewhere since it was read. */
  async transfer(application: Application, to: Owner): Promise<boolean> {
    const { id, orgId } = application;
    if (to.ownerId !== orgId) {
      await this.entries.update(shardOf(id), id, (entry) => ({
        orgId,
        recipients: [...new Set([...(entry?.recipients ?? []), to.ownerId])],
      }));
      await this.received.put(to.ownerId, id, orgId);
    }
    const changed = await this.changeIfStillOwned(application, (stored) =>
      stored.isBeingDeleted ? stored : touched({ ...stored, ...to }),
    );
    return changed !== undefined && ownerOf(changed).ownerId === to.ownerId;
  }

  /** Keeps it from being transferred, so that it can go with its owner. False if a transfer came first. */
  async markForDeletion(application: Application): Promise<boolean> {
    const changed = await this.changeIfStillOwned(application, (stored) => ({
      ...stored,
      isBeingDeleted: true,
    }));
    return changed?.isBeingDeleted === true;
  }

  async forget(id: string): Promise<void> {
    const entry = await this.entries.get(shardOf(id), id);
    await mapConcurrently(entry?.recipients ?? [], AT_ONCE, (ownerId) => this.received.remove(ownerId, id));
    await this.entries.remove(shardOf(id), id);
  }

  private async changeIfStillOwned(
    application: Application,
    edit: (stored: Application) => Application,
  ): Promise<Application | undefined> {
    const { ownerId } = ownerOf(application);
    try {
      return await this.applications.change(application.orgId, application.id, (stored) =>
        ownerOf(stored).ownerId === ownerId ? edit(stored) : stored,
      );
    } catch (error) {
      if (error instanceof Refusal && error.status === 404) return undefined;
      throw error;
    }
  }
}
