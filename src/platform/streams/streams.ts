import { randomBytes } from 'node:crypto';
import { mapConcurrently } from '../../support/concurrency.ts';
import { describeError } from '../../support/log.ts';
import { Refusal } from '../../support/refusal.ts';
import { ServiceError } from '../../support/service-error.ts';
import type { TokenReference } from '../access/callers.ts';
import type { Home } from '../base/home.ts';
import type { Part } from '../base/part.ts';
import { coveredBy } from '../devices/selection.ts';
import type { PlatformBase } from '../platform-base.ts';
import { EventStream } from './event-stream.ts';
import type { FeedHead } from './feed-head.ts';
import { groupOfFeed } from './feed-notices.ts';
import { FeedReader } from './feed-reader.ts';
import { type FeedAddress, type FeedKind, Feeds } from './feeds.ts';
import { OPENINGS, STREAM_MS } from './limits.ts';
import { groupOfStream, type OpenStream, OpenStreams } from './open-streams.ts';
import { WatchedStates } from './watched-states.ts';

const AT_ONCE = 16;
/** The feed, the entry's number in it, and the stream that sent it. */
const EVENT_ID = /^([\da-f]{16})-(\d{1,12})-([\da-f]{16})$/;

export const EVENT_NAMES: Record<FeedKind, string> = { state: 'deviceState', command: 'deviceCommand' };

export interface StreamRequest extends FeedAddress {
  kind: FeedKind;
  token: TokenReference;
  address: string;
  lastEventId: string | undefined;
  keepAliveMs: number;
}

/** `stateStream` and `commandStream`. Any instance may hold one, and hears of new messages through Web PubSub. */
export class Streams implements Part {
  private readonly feeds: Record<FeedKind, Feeds>;
  private readonly watchedStates: WatchedStates;
  private readonly openStreams: OpenStreams;

  constructor(private readonly platform: PlatformBase) {
    const { live, activity, callers } = platform;
    this.feeds = { state: new Feeds(live, 'state'), command: new Feeds(live, 'command') };
    this.watchedStates = new WatchedStates(live, this.feeds.state);
    this.openStreams = new OpenStreams(live);
    activity.devices.listen((activities, revisions) => this.watchedStates.feed(activities, revisions));
    callers.onReview((realm) => this.review(realm));
  }

  /** For a caller whose right has been checked. Whatever is sent after it resolves is in the stream. */
  async open(request: StreamRequest): Promise<ReadableStream<Uint8Array>> {
    const { live, tokens } = this.platform;
    const { applicationId, deviceId, token, address, lastEventId = '' } = request;
    const openedAt = Date.now();
    await live.rateLimiter.take(OPENINGS, token.id);
    const { expiresAt = Number.POSITIVE_INFINITY } = (await tokens.get(token.owner, token.id)) ?? {};
    const endsAt = Math.min(openedAt + STREAM_MS, expiresAt);
    const stream = { id: randomBytes(8).toString('hex'), applicationId, deviceId, token, address, endsAt };
    await this.openStreams.add(stream, EVENT_ID.exec(lastEventId)?.[3]);
    try {
      return await this.start(request, stream, openedAt);
    } catch (error) {
      await this.release(stream);
      throw error;
    }
  }

  async clearApplication({ applicationId }: Home): Promise<void> {
    for (const feeds of Object.values(this.feeds)) await feeds.clear(applicationId);
  }

  async clearDevice({ applicationId }: Home, deviceId: string): Promise<void> {
    for (const feeds of Object.values(this.feeds)) await feeds.clear(applicationId, deviceId);
  }

  tend(): Promise<void> {
    return this.watchedStates.raiseOverdue();
  }

  private async start(
    { kind, lastEventId, keepAliveMs }: StreamRequest,
    stream: OpenStream,
    openedAt: number,
  ): Promise<ReadableStream<Uint8Array>> {
    const { pubSub, log } = this.platform.live;
    const feeds = this.feeds[kind];
    const watch = (until: number): Promise<void> => this.watchedStates.watch(stream, until);
    const head = await feeds.open(stream, kind === 'state' ? watch : undefined);

    // Notices before there is anyone to hear them do no harm, as the reader begins with a look at storage.
    let events: EventStream | undefined;
    let isClosed = false;
    const socket = await pubSub.listen([groupOfFeed(head.id), groupOfStream(stream.id)], {
      onMessage: (notice) => events?.hear(notice as string),
      onClose: () => {
        isClosed = true;
        events?.end();
      },
    });
    try {
      // A review that found no socket to close had stored its change by now.
      if (!(await this.isAllowed(stream))) throw new Refusal(403, 'The right to this stream has just ended');
      if (isClosed) throw new ServiceError('Web PubSub', 'it closed the socket');
    } catch (error) {
      socket.close();
      throw error;
    }

    const resumed = positionIn(head, lastEventId);
    const position = resumed ?? head.last;
    events = new EventStream({
      eventName: EVENT_NAMES[kind],
      reader: new FeedReader(position, (after) => feeds.read(stream, head.id, after)),
      position,
      beginsWithGap: lastEventId !== undefined && resumed === undefined,
      since: resumed === undefined ? openedAt : 0,
      keepAliveMs,
      endsAt: stream.endsAt,
      idOf: (number) => `${head.id}-${number}-${stream.id}`,
      onEnd: (error) => {
        if (error) log.write('warn', 'a stream broke off', describeError(error));
        socket.close();
        void this.release(stream);
      },
    });
    return events.body;
  }

  /** Never rejects: a stream that is not released counts until it would have ended. */
  private async release({ id, token }: OpenStream): Promise<void> {
    await this.openStreams.remove(token.realm, [id]).catch((error: unknown) => {
      this.platform.live.log.write('warn', 'a stream was not released', describeError(error));
    });
  }

  private async review(realm: string): Promise<void> {
    const streams = await this.openStreams.of(realm);
    const verdicts = await mapConcurrently(streams, AT_ONCE, (stream) => this.isAllowed(stream));
    const refused = streams.filter((_, index) => !verdicts[index]);
    if (refused.length > 0) await this.openStreams.end(realm, refused);
  }

  /** Scopes are not asked about, as a token's never change. */
  private async isAllowed({ token, address, applicationId, deviceId }: OpenStream): Promise<boolean> {
    const { callers, devices } = this.platform;
    const caller = await callers.identifyAgain(token, address);
    if (!caller || !(await callers.applicationOf(caller, applicationId))) return false;
    const device =
      caller.device?.id === deviceId ? caller.device : await devices.find(applicationId, deviceId);
    return device !== undefined && coveredBy(caller.key)(device);
  }
}

/** Undefined unless the id is of an entry of this feed. */
function positionIn(head: FeedHead, lastEventId = ''): number | undefined {
  const [, feedId, number] = EVENT_ID.exec(lastEventId) ?? [];
  return feedId === head.id && Number(number) <= head.last ? Number(number) : undefined;
}
