import { setTimeout as sleep } from 'node:timers/promises';
import type { Dependencies } from '../../live/dependencies.ts';
import { Collection } from '../../storage/collection.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import type { TokenReference } from '../access/callers.ts';
import type { FeedAddress } from './feeds.ts';
import { STREAMS_PER_APPLICATION, STREAMS_PER_TOKEN } from './limits.ts';

const PARTITION = 'open';
const AT_ONCE = 16;
/** An instance that takes longer to confirm an end is taken to be gone. Its socket is closed either way. */
const CONFIRMATION_MS = 3000;
const CONFIRMATION_POLL_MS = 50;

export interface OpenStream extends FeedAddress {
  id: string;
  token: TokenReference;
  address: string;
  endsAt: number;
}

/** Only the one stream's socket is in it, so closing the group's connections ends that stream. */
export function groupOfStream(id: string): string {
  return `stream-${id}`;
}

/** The streams that are open on any instance: to count them, and to end them from another. */
export class OpenStreams {
  /** By their token's realm. */
  private readonly streams: Collection<OpenStream[]>;

  constructor(private readonly dependencies: Dependencies) {
    this.streams = new Collection(dependencies.store, 'platformstreams', {
      expiresAt: (streams) => Math.max(...streams.map(({ endsAt }) => endsAt)),
    });
  }

  /**
   * Past a limit it is a 429 `Refusal`. A stream takes the place of the one that it resumes, whose instance may be
   * gone or may not have noticed that its caller is.
   */
  async add(stream: OpenStream, resumedId: string | undefined): Promise<void> {
    const { realm } = stream.token;
    const all = await this.streams.list(PARTITION);
    const isResumed = ({ id, token }: OpenStream): boolean =>
      id === resumedId && token.id === stream.token.id;
    const resumed = all.flatMap(({ value }) => value).find(isResumed);
    if (resumed) await this.closeSocket(resumed);
    const ofOtherRealms = all.flatMap(({ key, value }) => (key === realm ? [] : running(value)));
    await this.streams.update(PARTITION, realm, (stored) => {
      const others = running(stored).filter((other) => other.id !== stream.id && !isResumed(other));
      this.requireRoom(stream, [...ofOtherRealms, ...others]);
      return [...others, stream];
    });
  }

  async remove(realm: string, ids: readonly string[]): Promise<void> {
    await this.streams.update(PARTITION, realm, (stored) => {
      const others = running(stored).filter(({ id }) => !ids.includes(id));
      if (others.length === 0) return undefined;
      return others.length === stored?.length ? stored : others;
    });
  }

  async of(realm: string): Promise<OpenStream[]> {
    return running(await this.streams.get(PARTITION, realm));
  }

  /** Resolves once their instances have ended them, which each confirms by removing its own. */
  async end(realm: string, streams: readonly OpenStream[]): Promise<void> {
    await mapConcurrently(streams, AT_ONCE, (stream) => this.closeSocket(stream));
    const ids = streams.map(({ id }) => id);
    for (const giveUpAt = Date.now() + CONFIRMATION_MS; Date.now() < giveUpAt; ) {
      await sleep(CONFIRMATION_POLL_MS);
      if (!(await this.of(realm)).some(({ id }) => ids.includes(id))) return;
    }
    await this.remove(realm, ids);
  }

  private closeSocket({ id }: OpenStream): Promise<void> {
    return this.dependencies.pubSub.closeConnections(groupOfStream(id), 'The stream has ended');
  }

  private requireRoom({ token, applicationId }: OpenStream, others: OpenStream[]): void {
    const limits: [whose: string, limit: number, counts: (other: OpenStream) => boolean][] = [
      ['a token', STREAMS_PER_TOKEN, (other) => other.token.id === token.id],
      ['an application', STREAMS_PER_APPLICATION, (other) => other.applicationId === applicationId],
      ['an owner', STREAMS_PER_APPLICATION, (other) => other.token.realm === token.realm],
      ['this deployment', this.dependencies.settings.PLATFORM_MAX_STREAMS, () => true],
    ];
    for (const [whose, limit, counts] of limits) {
      if (others.filter(counts).length < limit) continue;
      throw new Refusal(429, `Too many open streams: ${whose} may have ${limit}`, { 'retry-after': '10' });
    }
  }
}

function running(streams: OpenStream[] = []): OpenStream[] {
  return streams.filter(({ endsAt }) => endsAt > Date.now());
}
