/** Stored with a token. Raise it, with a table like the one below, when a narrow scope gains a dangerous action. */
export const SCOPE_VERSION = 2;

export interface Scoped {
  scope: string[];
  /** Absent in the tokens of release 0.1, and in those that inherit their meaning. */
  scopeVersion?: number;
}

const AUDIT_LOG = ['auditLogs.get', 'auditLog.get'];

/** What these opened in release 0.1. They have since come to delete fleets and organizations, or give applications away. */
const IN_VERSION_1 = new Map([
  [
    'devices.*',
    ['devices.get', 'devices.post', 'devices.export', 'devices.getCompositeState', 'devices.sendCommand'],
  ],
  ['me.*', ['me.get']],
  ['only.User', ['me.get']],
  ['only.User.bounded', ['me.get']],
  ['only.Organization', AUDIT_LOG],
  ['only.Organization.bounded', AUDIT_LOG],
  ['only.Organization.read', AUDIT_LOG],
]);

/** A token's scopes in today's names, with the meaning that they had when it was made. */
export function scopesOf({ scope, scopeVersion }: Scoped): string[] {
  return scopeVersion ? scope : scope.flatMap((each) => IN_VERSION_1.get(each) ?? each);
}
