import { Refusal } from '../../support/refusal.ts';
import type { PlacedFile } from './file.ts';

/** Of the 16 calls that Azure gives an instance at a time, unless told otherwise. */
const PER_INSTANCE = 12;
/** Public and private files count apart, so that anyone's downloads cannot keep out those by a signed URL. */
const PER_TREE = 8;
/** Longer than a piece may take to be read and sent. A reply that is dropped unread is never cancelled. */
const IDLE_MS = 90_000;

export interface LongDownload {
  tree: string;
  activeAt: number;
}

/** The downloads that hold an HTTP slot of this instance for as long as their callers care to read. */
export class LongDownloads {
  private readonly running = new Set<LongDownload>();

  /** Past a limit it is a 429 `Refusal`. */
  begin({ applicationId, visibility }: PlacedFile): LongDownload {
    for (const each of this.running) if (each.activeAt < Date.now() - IDLE_MS) this.end(each);
    const download = { tree: `${applicationId}/${visibility}`, activeAt: Date.now() };
    const ofTree = [...this.running].filter(({ tree }) => tree === download.tree);
    if (ofTree.length >= PER_TREE || this.running.size >= PER_INSTANCE) {
      throw new Refusal(429, 'Too many large downloads are under way', { 'retry-after': '5' });
    }
    this.running.add(download);
    return download;
  }

  end(download: LongDownload): void {
    this.running.delete(download);
  }
}
