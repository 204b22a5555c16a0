import type { BlockResult } from '../../../protocol/dashboards/block-data.ts';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { bytesOf } from '../../../support/units.ts';

const BLOCK_MEGABYTES = 4;
const REPLY_MEGABYTES = 16;
const AT_ONCE = 4;

export interface Sized {
  result: BlockResult;
  bytes: number;
}

export function sized(result: BlockResult): Sized {
  const bytes = bytesOf(result);
  if (bytes <= BLOCK_MEGABYTES * 2 ** 20) return { result, bytes };
  return sized({ error: `A block is limited to ${BLOCK_MEGABYTES} MB of data` });
}

/** Each block's result, by its id. */
export async function collectResults<Wanted extends { id: string }>(
  blocks: Wanted[],
  read: (block: Wanted) => Promise<Sized>,
): Promise<Record<string, BlockResult>> {
  let total = 0;
  const entries = await mapConcurrently(blocks, AT_ONCE, async (block) => {
    if (total > REPLY_MEGABYTES * 2 ** 20)
      return [block.id, { error: `A dashboard is limited to ${REPLY_MEGABYTES} MB of data` }];
    const { result, bytes } = await read(block);
    total += bytes;
    return [block.id, result];
  });
  return Object.fromEntries(entries);
}
