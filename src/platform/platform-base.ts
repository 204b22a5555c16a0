import type { Tokens } from '../identity/tokens.ts';
import { Users } from '../identity/users.ts';
import type { SharedParts } from '../optional/contract.ts';
import { Callers, type Claims } from './access/callers.ts';
import { type ScopeRule, Scopes } from './access/scopes.ts';
import { Activity } from './activity.ts';
import { openRecords, type Records } from './records.ts';
import { Passwords } from './users/passwords.ts';

/** What every resource is built from. */
export interface PlatformBase extends SharedParts, Records {
  users: Users;
  passwords: Passwords;
  tokens: Tokens<Claims>;
  callers: Callers;
  scopes: Scopes;
  activity: Activity;
}

export function assembleBase(shared: SharedParts, rules: ScopeRule[]): PlatformBase {
  const { live } = shared;
  const records = openRecords(live);
  const users = new Users(live.store, 'platform');
  const callers = new Callers(live, records);
  return {
    ...shared,
    ...records,
    users,
    passwords: new Passwords(live, users, records.passwordVersions),
    tokens: callers.tokens,
    callers,
    scopes: new Scopes(rules),
    activity: new Activity(),
  };
}
