import { Refusal } from '../../support/refusal.ts';

/** Each may do all that those before it may. */
export const ROLES = ['none', 'view', 'collaborate', 'edit', 'admin'] as const;
export type Role = (typeof ROLES)[number];

export function atLeast(role: Role, needed: Role): boolean {
  return ROLES.indexOf(role) >= ROLES.indexOf(needed);
}

export function requireRole(role: Role, needed: Role): void {
  if (!atLeast(role, needed)) throw new Refusal(403, `This needs the role ${needed}; the caller has ${role}`);
}
