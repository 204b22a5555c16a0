import * as z from 'zod';
import { networkOf } from '../../http/client-address.ts';
import { normaliseEmail } from '../../identity/email.ts';
import { FamiliarNetworks } from '../../identity/familiar-networks.ts';
import type { User, Users } from '../../identity/users.ts';
import type { Live } from '../../live/live.ts';
import type { RateLimit } from '../../storage/rate-limiter.ts';
import { shardOf } from '../../storage/shards.ts';
import { Refusal } from '../../support/refusal.ts';
import { newSecret } from '../../support/secrets.ts';
import { Turns } from '../../support/turns.ts';
import type { Records } from '../records.ts';

const PER_ACCOUNT: RateLimit = { what: 'wrong passwords of an account', calls: 10, seconds: 900 };
const PER_ADDRESS: RateLimit = { what: 'wrong passwords from an address', calls: 100, seconds: 900 };
const MAX_WAITING = 32;
const HASHING = 'hashing';

export const strongPassword = z
  .string()
  .min(12)
  .max(2048)
  .refine(
    (text) => [/[A-Z]/, /[a-z]/, /\d/, /[^A-Za-z\d]/].every((kind) => kind.test(text)),
    'needs an upper-case letter, a lower-case letter, a digit and a symbol',
  );

/** Sets and checks passwords, with guesses limited. */
export class Passwords {
  private readonly turns = new Turns();
  private readonly familiar: FamiliarNetworks;

  constructor(
    private readonly live: Pick<Live, 'store' | 'rateLimiter'>,
    private readonly users: Users,
    private readonly versions: Records['passwordVersions'],
  ) {
    this.familiar = new FamiliarNetworks(live.store, 'platform');
  }

  /** The user's tokens stop standing, also one whose sign-in with the old password is still under way. */
  async set(user: User, password: string): Promise<void> {
    await this.inTurn(HASHING, () => this.users.setPassword(user, password));
    await this.versions.put(shardOf(user.id), user.id, newSecret());
  }

  /** Resolves to the version that a token of this sign-in stands on. */
  async check(
    email: string,
    password: string,
    address: string,
  ): Promise<{ user: User; passwordVersion?: string }> {
    const { result: user, passwordVersion } = await this.guess(email, address, () =>
      this.users.byPassword(email, password),
    );
    if (!user) throw new Refusal(401, 'The e-mail address or the password is wrong');
    return { user, passwordVersion };
  }

  /** Leaves the user's tokens standing, and resolves to the version that they stand on. */
  async change(
    user: User,
    { password, newPassword }: { password: string; newPassword: string },
    address: string,
  ): Promise<string | undefined> {
    const { result: isChanged, passwordVersion } = await this.guess(user.email, address, () =>
      this.users.changePassword(user, password, newPassword),
    );
    // Not 401, which would tell the client that its token is dead.
    if (!isChanged) throw new Refusal(400, 'password: is wrong');
    return passwordVersion;
  }

  /** Makes the tokens of `version` stop standing. If the operator has set a password since, the result is void too. */
  async nextVersion({ id }: User, version: string | undefined): Promise<string> {
    const next = newSecret();
    await this.versions.update(shardOf(id), id, (stored) => (stored === version ? next : stored));
    return next;
  }

  /** Runs a task that hashes. A network waits for its own turn first, and so takes one place in the shared queue. */
  hashing<Result>(network: string, task: () => Promise<Result>): Promise<Result> {
    return this.inTurn(network, () => this.inTurn(HASHING, task));
  }

  /** Counts a wrong password unless `attempt` gives something. */
  private async guess<Result>(
    email: string,
    address: string,
    attempt: () => Promise<Result>,
  ): Promise<{ result: Result; passwordVersion?: string }> {
    const network = networkOf(address);
    const id = (await this.users.byEmail(email))?.id ?? 'nobody';
    const passwordVersion = await this.versions.get(shardOf(id), id);
    // A new version starts a new count.
    const account = `${normaliseEmail(email)} ${passwordVersion}`;
    // Counted before the check, so that racing guesses cannot pass the limit.
    const giveBack = await this.live.rateLimiter.takeAll([
      [PER_ADDRESS, network],
      [PER_ACCOUNT, await this.familiar.subjectFor(account, network)],
    ]);
    const result = await this.hashing(network, attempt).catch(async (error: unknown) => {
      await giveBack();
      throw error;
    });
    if (result) {
      await giveBack();
      await this.familiar.remember(account, network);
    }
    return { result, passwordVersion };
  }

  /** One hash at a time, as each takes 32 MB and a thread that the rest of the app needs too. */
  private async inTurn<Result>(queue: string, task: () => Promise<Result>): Promise<Result> {
    if (this.turns.lengthOf(queue) >= MAX_WAITING)
      throw new Refusal(503, 'Too many sign-ins at once', { 'retry-after': '5' });
    return this.turns.run(queue, task);
  }
}
