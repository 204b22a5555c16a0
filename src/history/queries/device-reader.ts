import type { Reading } from '../../events/device-event.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Head } from '../storage/head.ts';
import { readingsOf } from '../storage/instants.ts';
import type { Node, Nodes } from '../storage/nodes.ts';
import { unpack } from '../storage/packed-rows.ts';
import { Place } from '../storage/place.ts';
import { admit, DENSE, type Instant, THINNED, type Tier } from '../storage/rows.ts';
import type { Selection } from './query.ts';
import { type Course, type Digest, type Interest, Walk } from './walk.ts';

const END_OF_TIME = Number.MAX_SAFE_INTEGER;
const EVERYTHING: Interest = { wants: () => true };

type Pieces = AsyncIterable<Instant | Digest>;

/** One query's view of a device: its head, read first so that no row can slip between it and the trees. */
export class DeviceReader {
  private readonly branches = new Map<string, Node>();
  private sizeRead = 0;

  constructor(
    private readonly nodes: Nodes,
    private readonly deviceId: string,
    private readonly head: Head,
    private readonly maxMegabytes: number,
  ) {}

  async *readings(selection: Selection): AsyncIterable<Reading> {
    for await (const piece of this.walk(selection, EVERYTHING)) {
      if ('values' in piece) yield* readingsOf(piece, selection.order);
    }
  }

  async first(selection: Selection): Promise<Reading | undefined> {
    for await (const reading of this.readings(selection)) return reading;
    return undefined;
  }

  async *walk(selection: Selection, interest: Interest): Pieces {
    const course = this.courseOf(selection, interest);
    const { tier = 'mixed' } = selection;
    if (tier === 'thinned') return yield* this.walkTier(THINNED, course);
    const isMixed = tier === 'mixed' && this.head.hasThinned;
    if (isMixed && !course.isDescending) yield* this.walkBeforeDense(course);
    yield* this.walkTier(DENSE, course);
    if (isMixed && course.isDescending) yield* this.walkBeforeDense(course);
  }

  private async *walkBeforeDense(course: Course): Pieces {
    const denseFrom = (await this.first({ tier: 'dense' }))?.time ?? END_OF_TIME;
    yield* this.walkTier(THINNED, { ...course, until: Math.min(course.until, denseFrom - 1) });
  }

  /** Rows past the last filed slot are in the head alone, so the newest readings cost no further read. */
  private async *walkTier(tier: Tier, course: Course): Pieces {
    const { era, filedUntil, rows } = this.head;
    const root = Place.root(this.deviceId, era.at, tier);
    const cut = filedUntil - (filedUntil % tier.slotMs) + tier.slotMs;
    const waiting = admit(tier, unpack(rows));
    const fresh = new Walk(course).through(
      root,
      undefined,
      waiting.filter(({ time }) => time >= cut),
    );
    if (course.isDescending) yield* fresh;
    const until = Math.min(course.until, cut - 1);
    if (filedUntil > 0 && course.since <= until) {
      const late = waiting.filter(({ time }) => time < cut);
      yield* new Walk({ ...course, until }).through(root, await this.read(root), late);
    }
    if (!course.isDescending) yield* fresh;
  }

  private courseOf(
    { since = 0, until = END_OF_TIME, keys, allows, order }: Selection,
    interest: Interest,
  ): Course {
    const named = keys && new Set(keys);
    return {
      since: Math.max(since, this.head.floor),
      until,
      isDescending: order === 'desc',
      forgottenKeys: new Map(this.head.forgottenKeys.map(({ key, at }) => [key, at])),
      forgottenPeriods: this.head.forgottenPeriods ?? [],
      wants: (key) => (named?.has(key) ?? true) && (allows?.(key) ?? true) && interest.wants(key),
      takesWhole: interest.takesWhole,
      read: (place) => this.read(place),
    };
  }

  private async read(place: Place): Promise<Node | undefined> {
    const known = this.branches.get(place.key);
    if (known) return known;
    const stored = await this.nodes.read(place);
    this.sizeRead += stored?.size ?? 0;
    if (this.sizeRead > this.maxMegabytes * 1024 * 1024) {
      throw new Refusal(
        400,
        `This query passes the limit of ${this.maxMegabytes} MB of history: ask for a shorter time or fewer points`,
      );
    }
    // A query that may read without end must not also remember without end.
    const isWorthKeeping = stored && 'children' in stored.node && Number.isFinite(this.maxMegabytes);
    if (isWorthKeeping) this.branches.set(place.key, stored.node);
    return stored?.node;
  }
}
