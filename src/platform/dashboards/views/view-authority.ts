import type { Authority, RightsCheck, Token } from '../../../identity/token.ts';
import type { ContextValues } from '../../../protocol/dashboards/dashboard.ts';
import { memoize } from '../../../support/memoize.ts';
import { Refusal } from '../../../support/refusal.ts';
import type { TokenReference } from '../../access/callers.ts';
import type { DashboardStore } from '../dashboard-store.ts';
import { type DeviceFinders, newFinders } from '../data/device-finder.ts';
import type { DataServices } from '../data/source.ts';
import { startRun } from '../start-run.ts';
import { findPlaced, type Viewing, viewingOf } from './admission.ts';

/** A view's owner is its dashboard. */
export interface ViewClaims {
  revision: number;
  ctx: ContextValues;
  holder: string;
  /** What admitted it: a member's token, or the password with this salt. With neither, the dashboard was public. */
  member?: TokenReference;
  passwordSalt?: string;
}

export type ViewToken = Token<ViewClaims>;

/** Says what a view may have, from what is stored now. */
export class ViewAuthority implements Authority<ViewClaims> {
  readonly sessionsPerHolder: number;

  constructor(
    private readonly platform: DataServices,
    private readonly store: DashboardStore,
  ) {
    this.sessionsPerHolder = platform.live.settings.PLATFORM_SESSIONS_PER_CALLER;
  }

  /** Undefined once what admitted the view has ended. */
  async viewingOf({ owner, claims }: ViewToken): Promise<Viewing | undefined> {
    const { platform } = this;
    const [placed, caller] = await Promise.all([
      findPlaced(owner, this.store, platform),
      // No token that can be a member's is bound to an address.
      claims.member && platform.callers.identifyAgain(claims.member, ''),
    ]);
    if (!placed) return undefined;
    const viewing = { ...(await viewingOf(placed, caller, '', platform)), holder: claims.holder };
    if (claims.member) return viewing.member && viewing;
    const { password, public: isPublic } = placed.dashboard;
    return (password ? password.salt === claims.passwordSalt : isPublic) ? viewing : undefined;
  }

  holderOf({ claims }: ViewToken): string {
    return claims.holder;
  }

  groupOf({ claims }: ViewToken): string | undefined {
    return claims.member ? undefined : 'guests';
  }

  /** However many guests and contexts a review meets, it reads the dashboard and its devices once. */
  newCheck(): RightsCheck<ViewClaims> {
    const finders = newFinders(this.platform.devices);
    const byAdmission = memoize((): { viewing?: Promise<Viewing | undefined> } => ({}));
    const byContext = memoize((): { live?: Promise<Map<string, Set<string>>> } => ({}));
    return async (token, { deviceId, type, name }) => {
      const { revision, ctx, member, passwordSalt } = token.claims;
      const admitted = byAdmission(JSON.stringify([token.owner, member, passwordSalt]));
      admitted.viewing ??= this.viewingOf(token);
      const viewing = await admitted.viewing;
      if (viewing?.dashboard.revision !== revision || type !== 'telemetry' || name === undefined)
        return undefined;
      const shared = byContext(JSON.stringify([token.owner, revision, viewing.isTrusted, ctx]));
      shared.live ??= this.liveAttributes(viewing, ctx, finders);
      return (await shared.live).get(deviceId)?.has(name) ? {} : undefined;
    };
  }

  private async liveAttributes(
    viewing: Viewing,
    ctx: ContextValues,
    finders: DeviceFinders,
  ): Promise<Map<string, Set<string>>> {
    // Rules that are too costly to check allow nothing, and must not break off a review.
    const run = await startRun(this.platform, viewing, ctx, finders).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
    });
    return run && run.refused === undefined ? run.liveAttributes() : new Map();
  }
}
