import { type RefObject, useEffect, useEffectEvent, useRef, useState } from 'react';
import type { BlockResult } from '../../protocol/dashboards/block-data.ts';
import type { TimeRange, View } from '../../protocol/dashboards/views.ts';
import type { ApiError } from '../api/http.ts';
import { BlockReader } from './block-reader.ts';

export interface Results {
  /** By block id. They stay while the view is renewed or another range loads. */
  results: Record<string, BlockResult>;
  /** Whether they are still those of another range. */
  isChanging: boolean;
  readAt?: number;
  error?: ApiError;
  reader: RefObject<BlockReader | undefined>;
}

export function useResults(
  view: View,
  { duration, resolution, end }: TimeRange,
  graphDurations: RefObject<Map<string, number>>,
  onOutdated: () => void,
): Results {
  const [state, setState] = useState<Pick<Results, 'results' | 'readAt' | 'error'> & { range?: string }>({
    results: {},
  });
  const reader = useRef<BlockReader>(undefined);
  const tellOutdated = useEffectEvent(onOutdated);
  const range = JSON.stringify({ duration, resolution, end });

  useEffect(() => {
    const created = new BlockReader(view, JSON.parse(range), {
      onResults: (read, readAt) =>
        setState(({ results }) => ({ results: { ...results, ...read }, readAt, range })),
      onError: (error) => setState((earlier) => ({ ...earlier, error })),
      onOutdated: () => tellOutdated(),
      durationOf: (id) => graphDurations.current.get(id),
    });
    reader.current = created;
    return () => created.stop();
  }, [view, range, graphDurations]);

  const { range: shownRange = range, ...shown } = state;
  return { ...shown, isChanging: shownRange !== range, reader };
}
