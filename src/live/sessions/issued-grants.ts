import { randomUUID } from 'node:crypto';
import { mapConcurrently } from '../../support/concurrency.ts';
import { append, groupBy } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import type { AccessChange, AccessEditor } from './access-editor.ts';
import { DeviceAccess, type Grant, type Issuer, type Scope, scopeId } from './device-access.ts';
import type { Quota } from './grant-quotas.ts';
import { type GrantOrder, granting, tracking } from './grants.ts';
import { accessKey, type SessionKey, type SessionRecords, sessionShard } from './session-records.ts';
import type { Sessions } from './sessions.ts';

export interface IssuedGrant extends Scope, Omit<Issuer, 'realm'> {
  deviceId: string;
}

/** Who vouches for grants, and on what terms. */
export interface Voucher {
  issuer: Issuer;
  /** Undefined where there is no limit. */
  quota: Quota | undefined;
  /** Whether storage shows that the issuer has the right. */
  confirm(): Promise<boolean>;
}

const PENDING_MS = 120_000;
const AT_ONCE = 16;

/** Grants that rest on someone's rights elsewhere, and end when those rights do. */
export class IssuedGrants {
  constructor(
    private readonly sessions: Sessions,
    private readonly records: SessionRecords,
    private readonly editor: AccessEditor,
  ) {}

  /**
   * Applies orders, all of one session, if `confirm` finds in storage that the issuer has the right; else
   * throws a 403 `Refusal`. They are first stored as pending, so a right that is lost meanwhile is noticed
   * either by `confirm` or by the `review` that follows the loss, and at no moment lets data flow.
   */
  async issue(orders: GrantOrder[], { issuer, quota, confirm }: Voucher): Promise<void> {
    const [first] = orders;
    if (!first) return;
    if (orders.some(({ sessionId }) => sessionId !== first.sessionId)) {
      throw new Refusal(400, 'sessionId: the grants of one request must be for one session');
    }
    const { key: session } = await this.sessions.use(first.sessionId);
    const issued = orders.map((order) => ({ ...order, grant: { ...order.grant, issuer } }));
    if (quota) await this.takeRoom(quota, session, issued, issuer);
    if (quota?.group) {
      // The holder's own comes first, so that it cannot fill the group's with sessions that are refused.
      await this.enrol(session, undefined, quota.holder);
      await this.takeRoom(quota.group, session, issued, issuer);
    }
    await this.enrol(session, issuer.realm, (quota?.group ?? quota)?.holder);
    // After the quota, so that a refused session still counts as one that never had a grant.
    await this.editor.makeRoom(session, issued.map(granting));

    const nonce = randomUUID();
    const expiresAt = Date.now() + PENDING_MS;
    const pendingOf = (index: number): string => `${nonce}:${index}`;
    await this.editor.stage(
      session,
      issued.map(({ sessionId, deviceId, grant }, index) =>
        granting({ sessionId, deviceId, grant: { ...grant, expiresAt, pending: pendingOf(index) } }),
      ),
    );

    const isConfirmed = await confirm();
    const numbered = issued.map((order, index) => ({ ...order, pending: pendingOf(index) }));
    const { changes, applied } = tracking(numbered, (access, order) => {
      const isStillPending = access.takePending(order.grant, order.pending);
      if (isConfirmed && isStillPending) granting(order).apply(access);
      return isConfirmed && isStillPending;
    });
    const mayShorten = orders.some(({ grant }) => grant.expiresAt !== undefined);
    await this.editor.add(
      session,
      changes.map((change) => ({ ...change, mayShorten })),
    );
    if (applied().length < orders.length) throw new Refusal(403, 'This token has no right to that grant');
  }

  /** Revokes the realm's grants that are no longer allowed. Call it after storing the change of rights. */
  async review(realm: string, isStillAllowed: (grant: IssuedGrant) => Promise<boolean>): Promise<void> {
    const sessions = (await this.records.realms.list(realm)).map(({ key }) => key);
    const held = await mapConcurrently(sessions, AT_ONCE, (session) => this.heldBy(session, realm));
    const revocations = new Map<SessionKey, AccessChange[]>(sessions.map((session) => [session, []]));
    await mapConcurrently(held.flat(), AT_ONCE, async ({ session, deviceId, grant }) => {
      const { credential, address } = grant.issuer as Issuer;
      const { type, name } = grant;
      if (!(await isStillAllowed({ deviceId, type, name, credential, address })))
        append(revocations, session, revoking(deviceId, grant));
    });
    await this.editor.removeFromEach(revocations);
  }

  private async heldBy(
    session: SessionKey,
    realm: string,
  ): Promise<{ session: SessionKey; deviceId: string; grant: Grant }[]> {
    return [...(await this.records.accessOf(session))].flatMap(([deviceId, { grants }]) =>
      grants.filter(({ issuer }) => issuer?.realm === realm).map((grant) => ({ session, deviceId, grant })),
    );
  }

  /** A grant that the session has already takes no room, so a page may renew its grants for ever. */
  private async takeRoom(
    quota: Quota,
    session: SessionKey,
    orders: GrantOrder[],
    { realm }: Issuer,
  ): Promise<void> {
    const { access, sessions, quotas } = this.records;
    const ordersByKey = groupBy(orders, ({ deviceId }) => accessKey(session, deviceId));
    const stored = await access.getMany(sessionShard(session), [...ordersByKey.keys()]);
    let added = 0;
    for (const [key, ofDevice] of ordersByKey) {
      const device = new DeviceAccess(stored.get(key));
      added -= device.grants.length;
      for (const { grant } of ofDevice) device.grant(grant);
      added += device.grants.length;
    }
    await quotas.take(quota, session, added, async (other) =>
      (await sessions.get(sessionShard(other), other)) ? (await this.heldBy(other, realm)).length : undefined,
    );
  }

  /** Notes in the session what its end has to undo. */
  private async enrol(
    session: SessionKey,
    realm: string | undefined,
    holder: string | undefined,
  ): Promise<void> {
    if (realm) await this.records.realms.put(realm, session, true);
    try {
      await this.records.change(session, (record) => {
        const [realms, holders] = [including(record.realms, realm), including(record.holders, holder)];
        return realms === record.realms && holders === record.holders
          ? record
          : { ...record, realms, holders };
      });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (realm) await this.records.realms.remove(realm, session);
      if (holder) await this.records.quotas.release(holder, session);
      throw error;
    }
  }
}

function including(names: string[] | undefined, name: string | undefined): string[] | undefined {
  return name === undefined || names?.includes(name) ? names : [...(names ?? []), name];
}

function revoking(deviceId: string, revoked: Grant): AccessChange {
  const isSame = (grant: Grant): boolean =>
    grant.issuer?.credential === revoked.issuer?.credential && scopeId(grant) === scopeId(revoked);
  return { deviceId, apply: (access) => access.revokeWhere(isSame) };
}
