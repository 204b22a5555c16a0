import { Refusal } from '../../support/refusal.ts';
import type { Role } from './roles.ts';
import { scopesAboveUnserved } from './unserved-scopes.ts';

/** Who may call a route. */
export interface ScopeRule {
  resource: string;
  action: string;
  /** Any one of them is enough. */
  accepted: string[];
  /** Needed besides the scope, in the application or organization of the path. */
  role: Role;
}

const WITHIN_APPLICATION = ['all.Application', 'all.Organization', 'all.User'];
export const WITHIN_ORGANIZATION = ['all.Organization', 'all.User'];
export const OR_DEVICE = [...WITHIN_APPLICATION, 'all.Device'];
export const OF_ORGANIZATION = [...WITHIN_ORGANIZATION, 'only.Organization'];
export const OF_USER = ['all.User', 'only.User'];
const WITH_CLI_FORM = ['all.Application', 'all.User'];
/**
 * These show a device little that its other routes do not. Whoever holds all the others may hand out a device's
 * scopes, so that a list which was enough to make access keys in release 0.1 stays enough.
 */
const BESIDES_FOR_A_DEVICE = [
  'device.stateStream',
  'device.commandStream',
  'device.getLogEntries',
  'deviceAttributes.get',
  'deviceAttribute.get',
];

type Name = `${string}.${string}`;

export function reads(name: Name, broad = WITHIN_APPLICATION): ScopeRule {
  return rule(name, 'view', [...broad, ...bounded(broad), ...broad.map((scope) => `${scope}.read`)]);
}

export function writes(name: Name, broad = WITHIN_APPLICATION): ScopeRule {
  return rule(name, 'collaborate', [...broad, ...bounded(broad)]);
}

/** Bounded scopes are those that cannot hand out access: by tokens, members, transfers or passwords. */
export function writesAccess(name: Name, broad = WITHIN_APPLICATION): ScopeRule {
  return rule(name, 'collaborate', broad);
}

/** For the routes that Losant's command line uses. */
export function orCli(rule: ScopeRule): ScopeRule {
  const cli = WITH_CLI_FORM.filter((scope) => rule.accepted.includes(scope)).map((scope) => `${scope}.cli`);
  return { ...rule, accepted: [...rule.accepted, ...cli] };
}

export function needing(role: Role, rule: ScopeRule): ScopeRule {
  return { ...rule, role };
}

export function allows(scopes: readonly string[], { accepted }: ScopeRule): boolean {
  return scopes.some((scope) => accepted.includes(scope));
}

/** Compares scopes by the routes that they open, so no second table can disagree with the routes. */
export class Scopes {
  constructor(private readonly rules: readonly ScopeRule[]) {}

  /** The first of `wanted` that opens a route which `held` does not, or would once its route is served. */
  firstBeyond(wanted: readonly string[], held: readonly string[]): string | undefined {
    const closed = this.rules.filter((each) => !allows(held, each));
    return wanted.find((scope) => {
      const passed = scope.startsWith('all.Device') ? BESIDES_FOR_A_DEVICE : [];
      if (this.isServed(scope)) return closed.some((each) => allows([scope], each) && !allows(passed, each));
      const enough = [scope, scope.replace(/\..*/, '.*'), ...(scopesAboveUnserved(scope) ?? [])];
      return !held.some((each) => enough.includes(each));
    });
  }

  requireWithin(wanted: readonly string[], held: readonly string[]): void {
    const unknown = wanted.find((scope) => !this.isServed(scope) && !scopesAboveUnserved(scope));
    if (unknown) throw new Refusal(400, `There is no scope ${unknown}`);
    const wider = this.firstBeyond(wanted, held);
    if (wider) throw new Refusal(403, `The scope ${wider} is wider than the caller's own`);
  }

  private isServed(scope: string): boolean {
    return this.rules.some(({ accepted }) => accepted.includes(scope));
  }
}

function rule(name: Name, role: Role, broad: string[]): ScopeRule {
  const [resource = '', action = ''] = name.split('.');
  return { resource, action, role, accepted: [name, `${resource}.*`, ...broad] };
}

function bounded(broad: string[]): string[] {
  return broad.filter((scope) => scope !== 'all.Device').map((scope) => `${scope}.bounded`);
}

/** The rules that live grants share with routes. */
export const DEVICE_RULES = {
  get: reads('device.get', OR_DEVICE),
  patch: writes('device.patch'),
  getState: reads('device.getState', OR_DEVICE),
  sendCommand: writes('device.sendCommand', OR_DEVICE),
};
