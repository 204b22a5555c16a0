import { Refusal } from '../../support/refusal.ts';

/** Who may call a route. */
export interface ScopeRule {
  resource: string;
  action: string;
  /** Any one of them is enough. */
  accepted: string[];
}

const WITHIN_APPLICATION = ['all.Application', 'all.Organization', 'all.User'];
export const WITHIN_ORGANIZATION = ['all.Organization', 'all.User'];
export const OR_DEVICE = [...WITHIN_APPLICATION, 'all.Device'];
/** For the routes that Losant's command line uses. */
const CLI = ['all.Application.cli', 'all.User.cli'];

type Name = `${string}.${string}`;

export function reads(name: Name, broad = WITHIN_APPLICATION): ScopeRule {
  return rule(name, [...broad, ...bounded(broad), ...broad.map((scope) => `${scope}.read`)]);
}

export function writes(name: Name, broad = WITHIN_APPLICATION): ScopeRule {
  return rule(name, [...broad, ...bounded(broad)]);
}

/** Bounded scopes are those that cannot make or change tokens. */
export function writesTokens(name: Name): ScopeRule {
  return rule(name, WITHIN_APPLICATION);
}

export function orCli(rule: ScopeRule): ScopeRule {
  return { ...rule, accepted: [...rule.accepted, ...CLI] };
}

export function allows(scopes: readonly string[], { accepted }: ScopeRule): boolean {
  return scopes.some((scope) => accepted.includes(scope));
}

/** Compares scopes by the routes that they open, so no second table can disagree with the routes. */
export class Scopes {
  constructor(private readonly rules: readonly ScopeRule[]) {}

  /** The first of `wanted` that opens a route which `held` does not. */
  firstBeyond(wanted: readonly string[], held: readonly string[]): string | undefined {
    const closed = this.rules.filter((each) => !allows(held, each));
    return wanted.find((scope) => closed.some(({ accepted }) => accepted.includes(scope)));
  }

  requireWithin(wanted: readonly string[], held: readonly string[]): void {
    const unknown = wanted.find((scope) => !this.rules.some(({ accepted }) => accepted.includes(scope)));
    if (unknown) throw new Refusal(400, `The scope ${unknown} opens no route of this API`);
    const wider = this.firstBeyond(wanted, held);
    if (wider) throw new Refusal(403, `The scope ${wider} is wider than the caller's own`);
  }
}

function rule(name: Name, broad: string[]): ScopeRule {
  const [resource = '', action = ''] = name.split('.');
  return { resource, action, accepted: [name, `${resource}.*`, ...broad] };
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
