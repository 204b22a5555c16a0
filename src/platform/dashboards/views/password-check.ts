import { FamiliarNetworks } from '../../../identity/familiar-networks.ts';
import { type PasswordHash, passwordMatches } from '../../../identity/passwords.ts';
import type { RateLimit } from '../../../storage/rate-limiter.ts';
import type { PlatformBase } from '../../platform-base.ts';

const PER_NETWORK: RateLimit = {
  what: 'wrong passwords of dashboards from an address',
  calls: 20,
  seconds: 900,
};
const PER_PASSWORD: RateLimit = { what: 'wrong passwords of a dashboard', calls: 200, seconds: 900 };

/** Checks dashboards' passwords, with guesses limited. Strangers who guess do not lock out those who know it. */
export class PasswordCheck {
  private readonly familiar: FamiliarNetworks;

  constructor(private readonly platform: PlatformBase) {
    this.familiar = new FamiliarNetworks(platform.live.store, 'dashboard');
  }

  async matches(given: string, stored: PasswordHash, network: string): Promise<boolean> {
    const { live, passwords } = this.platform;
    // Counted before the check, so that racing guesses cannot pass the limit. A new password has a new salt.
    const giveBack = await live.rateLimiter.takeAll([
      [PER_NETWORK, network],
      [PER_PASSWORD, await this.familiar.subjectFor(stored.salt, network)],
    ]);
    let isWrong = false;
    try {
      isWrong = !(await passwords.hashing(network, () => passwordMatches(given, stored)));
    } finally {
      if (!isWrong) await giveBack();
    }
    if (!isWrong) await this.familiar.remember(stored.salt, network);
    return !isWrong;
  }
}
