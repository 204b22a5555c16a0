import type { Store } from '../ports/store.ts';
import { Collection, type Edit } from '../storage/collection.ts';
import { SHARDS, shardOf } from '../storage/shards.ts';
import { mapConcurrently } from '../support/concurrency.ts';
import { groupBy } from '../support/lists.ts';
import { Refusal } from '../support/refusal.ts';
import { fingerprint } from '../support/secrets.ts';
import { normaliseEmail } from './email.ts';
import { type Audience, newId } from './ids.ts';
import { hashPassword, type PasswordHash, passwordMatches } from './passwords.ts';

export interface User {
  id: string;
  email: string;
  createdAt: number;
}

interface UserRecord {
  user: User;
  password?: PasswordHash;
}

/**
 * One API's users. An address may be a user of both APIs, with an id for each: signing up at one opens
 * nothing at the other, and deletion at one takes nothing from the other.
 */
export class Users {
  /** By address, so that one document settles racing sign-ups. */
  private readonly records: Collection<UserRecord>;
  /** The key of each id's record. */
  private readonly keys: Collection<string>;

  constructor(
    store: Store,
    private readonly audience: Audience,
  ) {
    this.records = new Collection(store, 'users');
    this.keys = new Collection(store, 'userids');
  }

  /** The address's user, made if there is none. Of racing calls, one hears `isNew`. */
  async enrol(address: string): Promise<{ user: User; isNew: boolean }> {
    const email = normaliseEmail(address);
    if (!email) throw new Refusal(400, 'email: must be an e-mail address');
    const key = this.keyOf(email);
    for (;;) {
      const existing = await this.records.get(shardOf(key), key);
      if (existing) return { user: existing.user, isNew: false };
      const user = { id: newId(), email, createdAt: Date.now() };
      // The id goes first, so that no user ever exists who cannot be found by it.
      await this.keys.put(shardOf(user.id), user.id, key);
      if (await this.records.create(shardOf(key), key, { user })) return { user, isNew: true };
      await this.keys.remove(shardOf(user.id), user.id);
    }
  }

  async byEmail(address: string): Promise<User | undefined> {
    return (await this.recordAt(address))?.user;
  }

  /** Those of the normalised addresses that have a user, in at most one read per shard. */
  async enrolledOf(emails: string[]): Promise<Set<string>> {
    const keys = groupBy(
      emails.map((email) => this.keyOf(email)),
      shardOf,
    );
    const shards = await mapConcurrently(keys, SHARDS.length, ([shard, ofShard]) =>
      this.records.getMany(shard, ofShard),
    );
    return new Set(shards.flatMap((records) => [...records.values()].map(({ user }) => user.email)));
  }

  async byId(id: string): Promise<User | undefined> {
    const key = await this.keys.get(shardOf(id), id);
    const user = key === undefined ? undefined : (await this.records.get(shardOf(key), key))?.user;
    return user?.id === id && key === this.keyOf(user.email) ? user : undefined;
  }

  /** In no order. It reads every one of them. */
  async all(): Promise<User[]> {
    const range = { prefix: `${this.audience}-` };
    const shards = await mapConcurrently(SHARDS, SHARDS.length, (shard) => this.records.list(shard, range));
    return shards.flat().map(({ value }) => value.user);
  }

  async setPassword(user: User, password: string): Promise<void> {
    const hash = await hashPassword(password);
    await this.change(user, () => ({ user, password: hash }));
  }

  /** False if `password` is wrong, or is replaced while it is checked. The caller limits guesses. */
  async changePassword(user: User, password: string, newPassword: string): Promise<boolean> {
    const old = (await this.recordAt(user.email))?.password;
    if (!(await passwordMatches(password, old))) return false;
    const hash = await hashPassword(newPassword);
    await this.change(user, (record) =>
      record?.password?.salt === old?.salt ? { user, password: hash } : record,
    );
    return (await this.recordAt(user.email))?.password?.salt === hash.salt;
  }

  /** Slow on purpose, and as slow for an unknown address. The caller limits guesses. */
  async byPassword(address: string, password: string): Promise<User | undefined> {
    const record = await this.recordAt(address);
    return (await passwordMatches(password, record?.password)) ? record?.user : undefined;
  }

  /** The address is then free to sign up again, under a new id. The caller revokes the user's tokens. */
  async remove(user: User): Promise<void> {
    await this.change(user, () => undefined);
    await this.keys.remove(shardOf(user.id), user.id);
  }

  private async change({ id, email }: User, edit: Edit<UserRecord>): Promise<void> {
    const key = this.keyOf(email);
    await this.records.update(shardOf(key), key, (record) =>
      record?.user.id === id ? edit(record, key) : record,
    );
  }

  private async recordAt(address: string): Promise<UserRecord | undefined> {
    const email = normaliseEmail(address);
    if (!email) return undefined;
    const key = this.keyOf(email);
    return this.records.get(shardOf(key), key);
  }

  private keyOf(email: string): string {
    return `${this.audience}-${fingerprint(email)}`;
  }
}
