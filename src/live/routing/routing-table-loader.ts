import { SHARDS } from '../../storage/shards.ts';
import { coalesce, mapConcurrently } from '../../support/concurrency.ts';
import { describeError } from '../../support/log.ts';
import type { Metrics } from '../../support/metrics.ts';
import { retry } from '../../support/retry.ts';
import { isOutage } from '../../support/service-error.ts';
import { fleetNameIn, isFleetKey } from '../fleets/fleet-record.ts';
import type { FleetStore } from '../fleets/fleet-store.ts';
import type { ChangeMarker, Revisions } from '../sessions/change-marker.ts';
import { type SessionKey, type SessionRecords, sessionShard } from '../sessions/session-records.ts';
import { RoutingTable } from './routing-table.ts';

const AT_ONCE = 16;
/** While fleets' sessions never stop changing, a batch must still go on. */
const MAX_PASSES = 3;
const AUDIT_EVERY_MS = 5 * 60_000;
const HEX_DIGITS = [...'0123456789abcdef'];
const SESSION_KEY_LENGTH = 32;
/** Two sessions hardly ever share this much of their keys. */
const NARROWEST_PREFIX = 8;
/** A failure that is everywhere cannot be narrowed down. */
const MAX_NARROWING_FAILURES = 256;

/** Keeps this instance's routing table in step with storage, at one read while nothing changes. */
export class RoutingTableLoader {
  /** As of the last look. */
  readonly table = new RoutingTable();
  revisions: Revisions = {};
  private readonly refresh = coalesce(() => this.catchUp());
  /** The fleets that the table has been given. */
  private readonly loadedFleets = new Set<string>();
  private version = 0;
  private lookedAt = 0;
  private audits = 0;
  private auditedAt = Date.now();

  constructor(
    private readonly records: SessionRecords,
    private readonly marker: ChangeMarker,
    private readonly metrics: Metrics,
    private readonly fleets: FleetStore,
  ) {}

  /** The table with every change that was answered before this call. */
  async current(): Promise<RoutingTable> {
    await this.refresh();
    return this.table;
  }

  isOlderThan(milliseconds: number): boolean {
    return Date.now() - this.lookedAt > milliseconds;
  }

  /**
   * A session and a fleet that are loaded at different moments can add up to a right that never was, such as a new
   * grant with former members. So with fleets, the marker is read again until nothing has changed in between.
   */
  private async catchUp(): Promise<void> {
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const hadChanges = await this.loadChanges();
      if (!hadChanges || this.loadedFleets.size === 0) break;
    }
    this.lookedAt = Date.now();
  }

  /** False if there were none. */
  private async loadChanges(): Promise<boolean> {
    const {
      version,
      sessions: changed,
      revisions,
    } = await retry(() => this.marker.since(this.version), this.metrics.retry);
    const isUnknown = changed === 'unknown';
    const shards = isUnknown ? SHARDS : this.shardsToAudit();
    const stale = isUnknown
      ? []
      : [...changed.filter((key) => !isFleetKey(key)), ...this.table.sessionsWithExpiredGrants()];
    const staleFleets =
      isUnknown || shards.length > 0 ? [...this.loadedFleets] : changed.filter(isFleetKey).map(fleetNameIn);
    await this.loadFleets(staleFleets.filter((name) => this.loadedFleets.has(name)));
    await mapConcurrently(shards, AT_ONCE, (shard) => this.load(shard));
    await mapConcurrently(new Set(stale), AT_ONCE, (session) => this.load(session));
    await this.followNeededFleets();
    this.version = version;
    this.revisions = revisions;
    return shards.length + stale.length + staleFleets.length > 0;
  }

  private async followNeededFleets(): Promise<void> {
    const needed = this.table.neededFleets();
    for (const name of this.loadedFleets) {
      if (needed.delete(name)) continue;
      this.loadedFleets.delete(name);
      this.table.replaceFleet(name, undefined);
    }
    await this.loadFleets([...needed]);
  }

  private async loadFleets(names: string[]): Promise<void> {
    await mapConcurrently(names, AT_ONCE, async (name) => {
      const fleet = await retry(() => this.fleets.load(name), this.metrics.retry).catch((error: unknown) => {
        if (isOutage(error)) throw error;
        this.metrics.skip('unreadableFleet', { fleet: name, ...describeError(error) });
        return undefined;
      });
      this.table.replaceFleet(name, fleet);
      this.loadedFleets.add(name);
    });
  }

  /** Finds in turn whatever the marker never told of, such as a change made in storage by hand. */
  private shardsToAudit(): string[] {
    if (Date.now() - this.auditedAt < AUDIT_EVERY_MS) return [];
    this.auditedAt = Date.now();
    return [SHARDS[this.audits++ % SHARDS.length] as string];
  }

  /** Loads the sessions whose keys start with `prefix`, and narrows a record that cannot be read down by its key. */
  private async load(prefix: string, narrowing = { failuresLeft: MAX_NARROWING_FAILURES }): Promise<void> {
    const isOneSession = prefix.length === SESSION_KEY_LENGTH;
    try {
      await retry(
        () => (isOneSession ? this.loadSession(prefix) : this.loadSessions(prefix)),
        this.metrics.retry,
      );
    } catch (error) {
      if (isOutage(error)) throw error;
      if (prefix.length < NARROWEST_PREFIX && narrowing.failuresLeft-- > 0) {
        for (const digit of HEX_DIGITS) await this.load(prefix + digit, narrowing);
        return;
      }
      this.table.removeAll(prefix);
      this.metrics.skip('unreadableSession', { session: prefix.slice(0, 8), ...describeError(error) });
    }
  }

  private async loadSession(key: SessionKey): Promise<void> {
    const session = await this.records.sessions.get(sessionShard(key), key);
    if (session && !session.ended) this.table.replace(key, session, await this.records.accessOf(key));
    else this.table.remove(key);
  }

  private async loadSessions(prefix: string): Promise<void> {
    const access = await this.records.accessByPrefix(prefix);
    const sessions =
      access.size > 0 ? await this.records.sessions.list(sessionShard(prefix), { prefix }) : [];
    this.table.removeAll(prefix);
    for (const { key, value: session } of sessions) {
      const devices = access.get(key);
      if (devices && !session.ended) this.table.replace(key, session, devices);
    }
  }
}
