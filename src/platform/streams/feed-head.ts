import { createHash } from 'node:crypto';
import { bytesOf } from '../../support/units.ts';

const FULL_BYTES = 32 * 1024;
/** With a head that is nearly full, it still fits a document. */
const MAX_DATA_BYTES = 600 * 1024;
/** As many as one call can report. */
const REMEMBERED_IDS = 1000;

/** What a stream is to send. */
export interface FeedMessage {
  /** The same when it is replayed. */
  id: string;
  data: object;
  /** For what reaches the feed some time after it was answered. */
  arrivedAt?: number;
}

export interface FeedEntry {
  /** Counts from 1, without holes. */
  number: number;
  /** Absent where one entry or more, up to this one, cannot be sent. */
  data?: object;
  arrivedAt?: number;
}

/** The one document of a feed that its writers compete for, and which so numbers the entries. */
export interface FeedHead {
  /** A feed that lapses and starts again has another. */
  id: string;
  expiresAt: number;
  last: number;
  /** The newest. A full head takes no more until they have been moved to a page. */
  entries: FeedEntry[];
  /** Short hashes of the last messages' ids. */
  seen: string[];
}

export interface Addition {
  head: FeedHead;
  added: FeedEntry[];
  /** The new messages for which there was no room. */
  rest: FeedMessage[];
}

/** The same head if nothing is added. */
export function withMessages(head: FeedHead, messages: readonly FeedMessage[]): Addition {
  const seen = new Set(head.seen);
  const added: FeedEntry[] = [];
  const rest: FeedMessage[] = [];
  let bytes = bytesOf(head.entries);
  for (const message of messages) {
    const hash = createHash('sha256').update(message.id).digest('base64url').slice(0, 8);
    if (seen.has(hash)) continue;
    if (bytes >= FULL_BYTES) {
      rest.push(message);
      continue;
    }
    const { data, arrivedAt } = message;
    const number = head.last + added.length + 1;
    const entry = { number, data: bytesOf(data) <= MAX_DATA_BYTES ? data : undefined, arrivedAt };
    seen.add(hash);
    // Counted exactly as the next writer will, or it could add to a head that this one is moving to a page.
    bytes += bytesOf(entry) + Math.sign(head.entries.length + added.length);
    added.push(entry);
  }
  if (added.length === 0) return { head, added, rest };
  const grown = {
    ...head,
    last: head.last + added.length,
    entries: [...head.entries, ...added],
    seen: [...seen].slice(-REMEMBERED_IDS),
  };
  return { head: grown, added, rest };
}
