import { networkOf } from '../../../http/client-address.ts';
import type { Request } from '../../../http/messages.ts';
import type { PasswordHash } from '../../../identity/passwords.ts';
import { Tokens } from '../../../identity/tokens.ts';
import type { Issuer } from '../../../live/sessions/device-access.ts';
import type { GrantOrder } from '../../../live/sessions/grants.ts';
import type { ContextValues } from '../../../protocol/dashboards/dashboard.ts';
import type { GrantsReply } from '../../../protocol/dashboards/views.ts';
import type { RateLimit } from '../../../storage/rate-limiter.ts';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { Refusal } from '../../../support/refusal.ts';
import { orRefusal, orThrow } from '../../base/outcomes.ts';
import { found } from '../../base/replies.ts';
import type { DashboardStore } from '../dashboard-store.ts';
import type { DataServices } from '../data/source.ts';
import { findPlaced, PasswordRequired, type Viewing, viewingOf } from './admission.ts';
import type { Dependants } from './dependants.ts';
import { countForGuests, countForHolder, VIEW_LIMITS } from './limits.ts';
import { PasswordCheck } from './password-check.ts';
import { ViewAuthority, type ViewClaims, type ViewToken } from './view-authority.ts';

const VIEW_MS = 12 * 3_600_000;
/** A device can leave a query without being edited, as by going offline, so pages ask again this often. */
const GRANT_MS = 600_000;
const AT_ONCE = 4;

export interface OpenView {
  token: ViewToken;
  viewing: Viewing;
}

export const VIEW_ENDED = new Refusal(401, 'The view has ended: open another');

/** Who may look at a dashboard, and the live grants that rest on that. */
export class Views {
  private readonly authority: ViewAuthority;
  private readonly tokens: Tokens<ViewClaims>;
  private readonly passwords: PasswordCheck;

  constructor(
    private readonly platform: DataServices,
    private readonly store: DashboardStore,
    private readonly dependants: Dependants,
  ) {
    this.authority = new ViewAuthority(platform, store);
    this.tokens = new Tokens(platform.live, 'dashboard', this.authority);
    this.passwords = new PasswordCheck(platform);
  }

  /** Lets in a member, anybody if it is public, or whoever has its password or a view that was opened with it. */
  async admit(id: string, request: Request, password?: string): Promise<Viewing> {
    const [authorization, address] = [request.headers.get('authorization'), await request.clientAddress()];
    const [placed, caller] = await Promise.all([
      findPlaced(id, this.store, this.platform),
      this.platform.callers.identify(authorization, address),
    ]);
    const viewing = await viewingOf(found(placed, 'Dashboard'), caller, address, this.platform);
    const { member, dashboard } = viewing;
    if (!member && !dashboard.public && !dashboard.password) found(undefined, 'Dashboard');
    const { rateLimiter } = this.platform.live;
    await countForHolder(rateLimiter, VIEW_LIMITS.views, viewing);
    if (!member && dashboard.password) await this.requirePassword(dashboard.password, request, password);
    // After the password, or strangers could use up what those who know it need.
    await countForGuests(rateLimiter, VIEW_LIMITS.views, viewing);
    return viewing;
  }

  /** For a viewer who has been admitted, under a context that has been validated. */
  async open(
    { dashboard, member, holder }: Viewing,
    ctx: ContextValues,
  ): Promise<{ token: string; expiresAt: number }> {
    const reference = member?.caller.token;
    const membersToken = reference && (await this.platform.tokens.get(reference.owner, reference.id));
    const expiresAt = Math.min(Date.now() + VIEW_MS, membersToken?.expiresAt ?? Infinity);
    const passwordSalt = member ? undefined : dashboard.password?.salt;
    const claims = { revision: dashboard.revision, ctx, holder, member: reference, passwordSalt };
    const realm = member ? realmOfMembers(dashboard.id) : dashboard.id;
    const { bearer } = await this.tokens.issue({ owner: dashboard.id, realm, claims, expiresAt });
    return { token: bearer, expiresAt };
  }

  /** The view whose token the request holds. The call is counted. */
  async authenticate(request: Request, limit: RateLimit = VIEW_LIMITS.calls): Promise<OpenView> {
    const token = await this.tokens.authenticate(request.headers.get('authorization'));
    const viewing = token && (await this.authority.viewingOf(token));
    if (!token || !viewing) throw VIEW_ENDED;
    await countForHolder(this.platform.live.rateLimiter, limit, viewing);
    await countForGuests(this.platform.live.rateLimiter, limit, viewing);
    return { token, viewing };
  }

  /** Applies those of the orders that the view has the right to. */
  async grant({ token, viewing }: OpenView, orders: GrantOrder[], request: Request): Promise<GrantsReply> {
    const address = await request.clientAddress();
    const check = this.authority.newCheck();
    const rights = await Promise.all(
      orders.map(({ deviceId, grant }) => check(token, { ...grant, deviceId, address })),
    );
    const end = Date.now() + GRANT_MS;
    const allowed = orders
      .filter((_, index) => rights[index])
      .map((order) => ({
        ...order,
        grant: { ...order.grant, expiresAt: Math.min(order.grant.expiresAt ?? end, end) },
      }));
    if (allowed.length > 0) {
      // Before the grants, so that a change of rights either finds them or is seen when they are confirmed.
      await mapConcurrently(realmsBehind(viewing), AT_ONCE, (realm) =>
        this.dependants.addGrants(realm, token.realm, end),
      );
      const granter = await this.tokens.granterFor(request.headers.get('authorization'), address);
      if (!granter) throw VIEW_ENDED;
      await granter(allowed);
    }
    return rights.map((right) => (right ? 'GRANTED' : 'FORBIDDEN'));
  }

  /** Stores a change of the dashboard, and ends its grants. If that breaks off, `reviewOverdue` does. */
  async changeRights<Result>(dashboardId: string, store: () => Promise<Result>): Promise<Result> {
    const { tokens } = this;
    // A write whose answer was lost is tried again and may then be refused, so a refusal too is followed by the review.
    const outcome = await tokens.changeRights(dashboardId, () =>
      tokens.changeRights(realmOfMembers(dashboardId), () => orRefusal(store)),
    );
    return orThrow(outcome);
  }

  /** Follows the review of a realm of the platform's tokens, and is repeated with it. */
  async reviewDependants(realm: string): Promise<void> {
    await mapConcurrently(await this.dependants.noteChange(realm), AT_ONCE, (each) =>
      this.tokens.review(each),
    );
  }

  reviewOverdue(): Promise<void> {
    return this.tokens.reviewOverdue();
  }

  isIssuer(issuer: Issuer): boolean {
    return this.tokens.isIssuer(issuer);
  }

  private async requirePassword(stored: PasswordHash, request: Request, given?: string): Promise<void> {
    const earlier = await this.tokens.authenticate(request.headers.get('authorization'));
    if (earlier?.claims.passwordSalt === stored.salt) return;
    if (!given) throw new PasswordRequired('This dashboard needs its password');
    if (!(await this.passwords.matches(given, stored, networkOf(await request.clientAddress()))))
      throw new PasswordRequired('The password is wrong');
  }
}

/** Apart from the guests', so that a review of each member who is looking does not go through the guests again. */
function realmOfMembers(dashboardId: string): string {
  return `${dashboardId}-members`;
}

function realmsBehind({ applications, owner, member }: Viewing): Set<string> {
  const homes = [...applications.values()].map(({ orgId }) => orgId);
  return new Set([...homes, owner.ownerId, member?.caller.token.realm ?? owner.ownerId]);
}
