import type { Live } from '../../live/live.ts';
import type { Revisions } from '../../live/sessions/change-marker.ts';
import { Collection } from '../../storage/collection.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { groupBy } from '../../support/lists.ts';
import type { DeviceActivity, StateActivity } from '../activity.ts';
import { RevisionCache } from '../base/revision-cache.ts';
import { iso } from '../base/times.ts';
import type { FeedMessage } from './feed-head.ts';
import type { FeedAddress, Feeds } from './feeds.ts';
import { NEW_WATCHES } from './limits.ts';

const PARTITION = 'state';
const AT_ONCE = 16;

/** Tells the trigger which devices have a feed of their state, so that the others cost it no call. */
export class WatchedStates {
  /** By device: until when. */
  private readonly watches: Collection<number>;
  private readonly cache: RevisionCache<Map<string, number>>;

  constructor(
    private readonly live: Live,
    private readonly feeds: Feeds,
  ) {
    this.watches = new Collection(live.store, 'platformwatches', { expiresAt: (until) => until });
    this.cache = new RevisionCache(live, 'streams', async () => {
      const watches = await this.watches.list(PARTITION);
      return new Map(watches.map(({ key, value }) => [key, value]));
    });
  }

  async watch({ applicationId, deviceId }: FeedAddress, until: number): Promise<void> {
    await this.live.rateLimiter.take(NEW_WATCHES, applicationId);
    await this.cache.change(() =>
      this.watches.update(PARTITION, deviceId, (known = 0) => Math.max(known, until)),
    );
  }

  /** Runs in the trigger. */
  async feed(activities: DeviceActivity[], revisions: Revisions): Promise<void> {
    const watches = await this.cache.at(revisions);
    if (!watches?.size) return;
    const states = activities.filter(
      (activity): activity is StateActivity =>
        activity.kind === 'state' &&
        (watches.get(activity.deviceId) ?? 0) > activity.arrivedAt &&
        Object.keys(activity.data).length > 0,
    );
    const applications = groupBy(states, ({ home }) => home.applicationId);
    await mapConcurrently(applications, AT_ONCE, ([applicationId, ofApplication]) => {
      const devices = groupBy(ofApplication, ({ deviceId }) => deviceId);
      const messages = new Map(Array.from(devices, ([id, ofDevice]) => [id, ofDevice.map(messageOf)]));
      return this.feeds.append(applicationId, messages);
    });
  }

  raiseOverdue(): Promise<void> {
    return this.cache.raiseOverdue();
  }
}

function messageOf({ id, time, data, meta, arrivedAt }: StateActivity): FeedMessage {
  return { id, arrivedAt, data: { time: iso(time), data, meta } };
}
