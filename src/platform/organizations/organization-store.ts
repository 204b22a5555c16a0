import { isId } from '../../identity/ids.ts';
import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { shardOf } from '../../storage/shards.ts';
import { finishAll, mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint } from '../../support/secrets.ts';
import { found } from '../base/replies.ts';
import { type Invitation, type Invite, type Member, memberOf, type Organization } from './organization.ts';

const AT_ONCE = 8;

type People = Partial<Pick<Organization, 'members' | 'invites'>>;

/**
 * Organizations, and where to look for those of a user or an address. An index entry is written before its member
 * or invite and removed after it, under an id that is never used again. It proves nothing.
 */
export class OrganizationStore {
  private readonly organizations: Collection<Organization>;
  /** The organization's id, by user or by the hash of an address, and then by the member's or invite's id. */
  private readonly index: Collection<string>;

  constructor(store: Store) {
    this.organizations = new Collection(store, 'platformorganizations');
    this.index = new Collection(store, 'platformmemberships');
  }

  async find(id: string): Promise<Organization | undefined> {
    const organization = await this.findEvenIfDeleted(id);
    return organization?.isDeleted ? undefined : organization;
  }

  async findEvenIfDeleted(id: string): Promise<Organization | undefined> {
    return isId(id) ? this.organizations.get(shardOf(id), id) : undefined;
  }

  async ofUser(userId: string): Promise<Organization[]> {
    return (await this.indexedUnder(userId)).filter((organization) => memberOf(organization, userId));
  }

  async invitesTo(email: string): Promise<Invitation[]> {
    return (await this.indexedUnder(fingerprint(email))).flatMap((organization) =>
      organization.invites
        .filter((invite) => invite.email === email)
        .map((invite) => ({ organization, invite })),
    );
  }

  async add(organization: Organization): Promise<void> {
    const { id } = organization;
    await this.addToIndex(id, organization);
    await this.organizations.put(shardOf(id), id, organization);
  }

  /** `joining` are the members and invites that `edit` adds. */
  async change(
    id: string,
    edit: (organization: Organization) => Organization,
    joining: People = {},
  ): Promise<Organization> {
    await this.addToIndex(id, joining);
    let before: Organization | undefined;
    const update = this.organizations.update(shardOf(id), id, (stored) => {
      before = found(stored?.isDeleted ? undefined : stored, 'Organization');
      return edit(before);
    });
    const changed = await update.catch(async (error: unknown) => {
      if (error instanceof Refusal) await this.removeFromIndex(joining, before);
      throw error;
    });
    await this.removeFromIndex(before ?? {}, changed);
    return found(changed, 'Organization');
  }

  async remove(organization: Organization): Promise<void> {
    await this.removeFromIndex(organization);
    await this.organizations.remove(shardOf(organization.id), organization.id);
  }

  private async indexedUnder(partition: string): Promise<Organization[]> {
    const ids = new Set((await this.index.list(partition)).map(({ value }) => value));
    return (await mapConcurrently(ids, AT_ONCE, (id) => this.find(id))).flatMap((each) => each ?? []);
  }

  private async addToIndex(orgId: string, people: People): Promise<void> {
    await finishAll(listOf(people).map((each) => this.index.put(partitionOf(each), each.id, orgId)));
  }

  private async removeFromIndex(people: People, except: People = {}): Promise<void> {
    const kept = new Set(listOf(except).map(({ id }) => id));
    const gone = listOf(people).filter(({ id }) => !kept.has(id));
    await mapConcurrently(gone, AT_ONCE, (each) => this.index.remove(partitionOf(each), each.id));
  }
}

function listOf({ members = [], invites = [] }: People): (Member | Invite)[] {
  return [...members, ...invites];
}

function partitionOf(person: Member | Invite): string {
  return 'userId' in person ? person.userId : fingerprint(person.email);
}
