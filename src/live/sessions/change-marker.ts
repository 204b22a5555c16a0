import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { IntentLog } from '../../storage/intent-log.ts';
import type { SessionKey } from './session-records.ts';

const MAX_REMEMBERED = 200;

interface Marker {
  /** Rises with every change. */
  version: number;
  /** Changes up to this version are no longer in `recent`. */
  forgotten: number;
  /** Each session's last change, oldest first. */
  recent: [session: SessionKey, version: number, at: number][];
  revisions?: Revisions;
}

/** Counters that optional parts raise when their own records change. One that was never raised is absent. */
export type Revisions = Readonly<Record<string, number>>;

export interface Changes {
  version: number;
  sessions: SessionKey[] | 'unknown';
  revisions: Revisions;
}

const UNTOUCHED: Marker = { version: 0, forgotten: 0, recent: [] };

/**
 * One document that says which sessions changed lately. A change is marked after it is stored and before it
 * is answered, so one read per batch tells the trigger all that it must load again.
 */
export class ChangeMarker {
  private readonly markers: Collection<Marker>;
  private readonly intents: IntentLog;

  constructor(store: Store) {
    this.markers = new Collection(store, 'control');
    this.intents = new IntentLog(store, 'marks');
  }

  /** For a change that is stored. If this fails, it still tries to leave the mark to `markOverdue`. */
  async mark(session: SessionKey): Promise<void> {
    try {
      await this.write([session]);
    } catch (error) {
      await this.intents.add([session]);
      throw error;
    }
  }

  /** For a change that takes something away: once `store` has begun, the mark follows whatever fails. */
  async markAfter(sessions: SessionKey[], store: () => Promise<unknown>): Promise<void> {
    if (sessions.length === 0) return;
    await this.intents.around(sessions, async () => {
      await store();
      await this.write(sessions);
    });
  }

  /** For a request that finds its change made: an earlier try may have stored it and not marked it yet. */
  async markIfUnfinished(sessions: SessionKey[]): Promise<void> {
    await this.write(await this.intents.unfinished(sessions));
  }

  /** Marks the changes whose requests broke off, in one write. One read if there are none. */
  markOverdue(): Promise<void> {
    return this.intents.resume((sessions) => this.write(sessions));
  }

  async raiseRevision(name: string): Promise<void> {
    await this.markers.update('routes', 'marker', (marker = UNTOUCHED) => ({
      ...marker,
      revisions: { ...marker.revisions, [name]: (marker.revisions?.[name] ?? 0) + 1 },
    }));
  }

  async since(known: number): Promise<Changes> {
    const {
      version,
      forgotten,
      recent,
      revisions = {},
    } = (await this.markers.get('routes', 'marker')) ?? UNTOUCHED;
    if (known < forgotten || known > version) return { version, sessions: 'unknown', revisions };
    const sessions = recent.filter(([, changed]) => changed > known).map(([session]) => session);
    return { version, sessions, revisions };
  }

  /** Keeps the document small, and free of sessions that have ended. */
  async forgetBefore(oldest: number): Promise<void> {
    await this.markers.update(
      'routes',
      'marker',
      (marker) => marker && forgetFirst(marker.recent.filter(([, , at]) => at < oldest).length, marker),
    );
  }

  private async write(sessions: SessionKey[]): Promise<void> {
    if (sessions.length === 0) return;
    const changed = new Set(sessions);
    await this.markers.update('routes', 'marker', (marker = UNTOUCHED) => {
      const version = marker.version + 1;
      const recent = marker.recent.filter(([session]) => !changed.has(session));
      for (const session of changed) recent.push([session, version, Date.now()]);
      return forgetFirst(recent.length - MAX_REMEMBERED, { ...marker, version, recent });
    });
  }
}

function forgetFirst(count: number, marker: Marker): Marker {
  const last = marker.recent[count - 1];
  return last ? { ...marker, forgotten: last[1], recent: marker.recent.slice(count) } : marker;
}
