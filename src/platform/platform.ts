import type { Tokens } from '../identity/tokens.ts';
import { Users } from '../identity/users.ts';
import type { SharedParts } from '../optional/contract.ts';
import { Callers, type Claims } from './access/callers.ts';
import { type ScopeRule, Scopes } from './access/scopes.ts';
import { Removal } from './applications/removal.ts';
import { Exports } from './exports/exports.ts';
import { openRecords, type Records } from './records.ts';
import { Passwords } from './users/passwords.ts';

/** What the routes work with. */
export interface Platform extends SharedParts, Records {
  users: Users;
  passwords: Passwords;
  tokens: Tokens<Claims>;
  callers: Callers;
  scopes: Scopes;
  exports: Exports;
  removal: Removal;
}

export function assemblePlatform(shared: SharedParts, rules: ScopeRule[]): Platform {
  const { live } = shared;
  const records = openRecords(live);
  const users = new Users(live.store, 'platform');
  const callers = new Callers(live, records);
  const exports = new Exports(shared, records);
  return {
    ...shared,
    ...records,
    users,
    passwords: new Passwords(live, users, records.passwordVersions),
    tokens: callers.tokens,
    callers,
    scopes: new Scopes(rules),
    exports,
    removal: new Removal(shared, records, callers.tokens, exports),
  };
}
