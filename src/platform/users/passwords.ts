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

  async check(
    email: string,
    password: string,
    address: string,
  ): Promise<{ user: User; passwordVersion?: string }> {
    const network = networkOf(address);
    const id = (await this.users.byEmail(email))?.id ?? 'nobody';
    const passwordVersion = await this.versions.get(shardOf(id), id);
    // A new password starts a new count.
    const account = `${normaliseEmail(email)} ${passwordVersion}`;
    // Counted before the check, so that racing guesses cannot pass the limit.
    const giveBack = await this.live.rateLimiter.takeAll([
      [PER_ADDRESS, network],
      [PER_ACCOUNT, await this.familiar.subjectFor(account, network)],
    ]);
    // A network waits for its own turn first, and so takes one place in the queue that all share.
    const user = await this.inTurn(network, () =>
      this.inTurn(HASHING, () => this.users.byPassword(email, password)),
    ).catch(async (error: unknown) => {
      await giveBack();
      throw error;
    });
    if (!user) throw new Refusal(401, 'The e-mail address or the password is wrong');
    await giveBack();
    await this.familiar.remember(account, network);
    return { user, passwordVersion };
  }

  /** One hash at a time, as each takes 32 MB and a thread that the rest of the app needs too. */
  private async inTurn<Result>(queue: string, task: () => Promise<Result>): Promise<Result> {
    if (this.turns.lengthOf(queue) >= MAX_WAITING)
      throw new Refusal(503, 'Too many sign-ins at once', { 'retry-after': '5' });
    return this.turns.run(queue, task);
  }
}
