import { LRUCache } from 'lru-cache';
import { MAX_DOCUMENT_BYTES } from '../../../ports/store.ts';
import { coalesce } from '../../../support/concurrency.ts';
import { Refusal } from '../../../support/refusal.ts';
import { Turns } from '../../../support/turns.ts';
import { bytesOf, DAY_MS } from '../../../support/units.ts';
import type { Version } from './checkpoints.ts';
import type { Documents, Range } from './documents.ts';

const CACHE_MEGABYTES = 32;
const BYTES_PER_ENTRY = 200;
/** Every checkpoint holds the changes that are not flushed yet. */
const MAX_UNFLUSHED_BYTES = 2 * 2 ** 20;

/** JSON text, or empty for a document that is known to be absent. */
export type MemoryCache = LRUCache<string, string>;

export function newMemoryCache(): MemoryCache {
  return new LRUCache<string, string>({
    maxSize: CACHE_MEGABYTES * 2 ** 20,
    sizeCalculation: (json) => json.length + BYTES_PER_ENTRY,
  });
}

/** A flow's documents as its worker sees them. It is their only writer, so it reads each one once. */
export class Memory {
  private readonly changes = new Map<string, Version>();
  private unflushedBytes = 0;
  private readonly wanted = new Set<string>();
  private readonly flushes = new Turns();
  private readonly loadWanted = coalesce(async () => {
    const keys = [...this.wanted].filter((key) => !this.isKnown(key));
    this.wanted.clear();
    const found = await this.documents.getMany(this.flowId, keys);
    for (const key of keys) this.cache.set(this.cachePrefix + key, found.get(key)?.json ?? '');
  });

  constructor(
    private readonly documents: Documents,
    private readonly flowId: string,
    private readonly cache: MemoryCache,
    /** Changes whenever another instance may have had the flow. */
    private readonly cachePrefix: string,
    private commit: number,
    changes: Record<string, Version>,
  ) {
    for (const [key, version] of Object.entries(changes)) this.replaceChange(key, version);
  }

  /** Then no run should start before a flush. */
  get isFull(): boolean {
    return this.unflushedBytes > MAX_UNFLUSHED_BYTES;
  }

  /** Calls `use` at a moment when `get` knows the keys. No other run comes between its reads and writes. */
  async with<Result>(keys: string[], use: () => Result): Promise<Result> {
    while (!keys.every((key) => this.isKnown(key))) {
      for (const key of keys) this.wanted.add(key);
      await this.loadWanted();
    }
    return use();
  }

  get<Value>(key: string): Value | undefined {
    const json = this.changes.has(key) ? this.changes.get(key)?.json : this.cache.get(this.cachePrefix + key);
    return json ? JSON.parse(json) : undefined;
  }

  /** Refuses what could not be flushed, as that would stop the flow for good. */
  set(key: string, value: unknown, lifeMs?: number): void {
    // A removal is kept for a while, so that a lost worker's late write cannot undo it.
    const life = value === undefined ? DAY_MS : lifeMs;
    const expiresAt = life === undefined ? undefined : Date.now() + life;
    const json: string | undefined = JSON.stringify(value);
    if (
      json !== undefined &&
      json.length * 6 > MAX_DOCUMENT_BYTES &&
      bytesOf(json) > MAX_DOCUMENT_BYTES - 100
    )
      throw new Refusal(400, 'The value is too large to be kept');
    this.replaceChange(key, { commit: this.commit + 1, json, expiresAt });
  }

  list<Value>(range: Range): Promise<Value[]> {
    return this.flushes.run('', async () => {
      const values: Value[] = [];
      for await (const value of this.documents.scan<Value>(
        this.flowId,
        range,
        Object.fromEntries(this.changes),
      ))
        values.push(value);
      return values;
    });
  }

  /** For the next checkpoint. */
  takeSnapshot(): Record<string, Version> {
    this.commit++;
    return Object.fromEntries(this.changes);
  }

  /** Writes the changes of a checkpoint that is stored, so that later ones can leave them out. */
  flush(committed: Record<string, Version>): Promise<void> {
    return this.flushes.run('', async () => {
      const due = Object.entries(committed).filter(([key]) => this.changes.has(key));
      await this.documents.write(this.flowId, Object.fromEntries(due));
      for (const [key, version] of due) {
        if (this.changes.get(key) !== version) continue;
        this.cache.set(this.cachePrefix + key, version.json ?? '');
        this.replaceChange(key, undefined);
      }
    });
  }

  private replaceChange(key: string, version: Version | undefined): void {
    this.unflushedBytes += sizeOf(version) - sizeOf(this.changes.get(key));
    if (version) this.changes.set(key, version);
    else this.changes.delete(key);
  }

  private isKnown(key: string): boolean {
    return this.changes.has(key) || this.cache.has(this.cachePrefix + key);
  }
}

function sizeOf(version: Version | undefined): number {
  return version ? (version.json?.length ?? 0) + BYTES_PER_ENTRY : 0;
}
