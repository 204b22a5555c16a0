import { type ReactElement, useCallback, useRef } from 'react';
import type { TimeRange, View } from '../../protocol/dashboards/views.ts';
import type { ApiError } from '../api/http.ts';
import { isLive } from '../live/use-live-data.ts';
import { Icon } from '../parts/icon.tsx';
import { NoData } from '../parts/notices.tsx';
import { formatBriefly } from '../parts/times.tsx';
import { Cell } from './cell.tsx';
import { completeRange } from './time-picker.tsx';
import { useLiveClient } from './use-live-client.ts';
import { useResults } from './use-results.ts';

const UNREAD = { error: 'Not read yet' };

interface Props {
  view: View;
  range: TimeRange;
  /** Why the view could not be renewed. */
  viewError: ApiError | undefined;
  onOutdated(): void;
}

/** A view's blocks on their grid, kept up to date. */
export function Board({ view, range, viewError, onOutdated }: Props): ReactElement {
  const { dashboard, variables } = view;
  const wholeRange = completeRange(range, dashboard);
  const graphDurations = useRef(new Map<string, number>());
  const { results, isChanging, readAt, error, reader } = useResults(
    view,
    wholeRange,
    graphDurations,
    onOutdated,
  );
  const needsClient = Object.values(results).some((result) => 'data' in result && isLive(result.data));
  const { client, isLost } = useLiveClient(view, needsClient, {
    onConnected() {
      reader.current?.retryNow();
      reader.current?.catchUp();
    },
    onMissed: () => reader.current?.catchUp(),
    onOutdated,
  });

  const chooseDuration = useCallback(
    (blockId: string, duration: number | undefined) => {
      if (duration) graphDurations.current.set(blockId, duration);
      else graphDurations.current.delete(blockId);
      reader.current?.refresh([blockId]);
    },
    [reader],
  );
  const refreshEvents = useCallback(() => {
    const ids = dashboard.blocks.filter(({ blockType }) => blockType.includes('event')).map(({ id }) => id);
    reader.current?.refresh(ids);
  }, [dashboard, reader]);

  const fault = error ?? viewError;
  const refused = variables.filter(({ wasRefused }) => wasRefused);
  const blocks = dashboard.blocks.toSorted((a, b) => a.startY - b.startY || a.startX - b.startX);
  return (
    <main>
      <div className="banners" role="status">
        {(fault || isLost) && (
          <p>
            <Icon name={fault?.status ? 'warning' : 'offline'} />
            <span>
              <strong>{fault?.status ? `${fault.message}.` : 'Connection lost.'}</strong>{' '}
              {fault && readAt
                ? `Last read ${formatBriefly(readAt)}.`
                : !fault && 'Live values have stopped.'}{' '}
              Trying again…
            </span>
          </p>
        )}
        {refused.map(({ name, label }) => (
          <p key={name}>
            <Icon name="info" />
            <span>
              That value of <strong>{name}</strong> is not allowed here. Showing <strong>{label}</strong>.
            </span>
          </p>
        ))}
      </div>
      {blocks.length === 0 && <NoData>This dashboard has no blocks yet</NoData>}
      <div className="board" aria-busy={isChanging} data-stale={fault || isLost ? '' : undefined}>
        {blocks.map((block) => (
          <Cell
            key={block.id}
            {...{ block, view, client, onOutdated }}
            duration={wholeRange.duration}
            result={results[block.id] ?? (error && UNREAD)}
            onDuration={chooseDuration}
            onEventUpdated={refreshEvents}
          />
        ))}
      </div>
    </main>
  );
}
