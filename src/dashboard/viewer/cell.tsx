import { type CSSProperties, memo, type ReactElement, useMemo, useState } from 'react';
import type { DevicecastClient } from '../../client/index.ts';
import type { BlockResult } from '../../protocol/dashboards/block-data.ts';
import { type Block, GRID_STEP } from '../../protocol/dashboards/blocks.ts';
import type { EventUpdateRequest, PressRequest, View } from '../../protocol/dashboards/views.ts';
import { type ApiError, call } from '../api/http.ts';
import { useUserToken } from '../api/user.ts';
import type { BlockActions } from '../blocks/block-props.ts';
import { BlockView } from '../blocks/block-view.tsx';
import { DURATIONS, describeDuration, HOUR } from '../parts/durations.ts';
import { DurationOptions } from './time-picker.tsx';

/** On a phone, two of these share a row. */
const TILES: Block['blockType'][] = ['gauge', 'indicator'];

interface Props {
  block: Block;
  view: View;
  /** What `{{dashboard.duration}}` stands for. */
  duration: number;
  result: BlockResult | undefined;
  client: DevicecastClient | undefined;
  onDuration(blockId: string, duration: number | undefined): void;
  onEventUpdated(): void;
  onOutdated(): void;
}

/** A block in its place on the grid, with what this viewer may do through it. */
export const Cell = memo(function Cell(props: Props): ReactElement {
  const { block, view, duration, result, client, onDuration, onEventUpdated, onOutdated } = props;
  const token = useUserToken();

  const actions = useMemo((): BlockActions | undefined => {
    if (!token || !view.actionBlockIds.includes(block.id)) return undefined;
    const { id, revision } = view.dashboard;
    const path = `/dashboards/${id}/blocks/${encodeURIComponent(block.id)}`;
    const ctx = Object.fromEntries(view.variables.map(({ name, value }) => [name, value]));
    return {
      press: (controlId, values) =>
        call(`${path}/press`, {
          token,
          body: { controlId, values, ctx, revision } satisfies PressRequest,
        }).catch((error: ApiError) => {
          if (error.status === 409) onOutdated();
          throw error.status === 0 ? new Error('No answer came. It may have been sent all the same.') : error;
        }),
      updateEvent: (eventId, state) =>
        call(`${path}/events/${eventId}`, {
          method: 'PATCH',
          token,
          body: { state, ctx } satisfies EventUpdateRequest,
        }).then(onEventUpdated),
    };
  }, [block.id, view, token, onEventUpdated, onOutdated]);

  const steps = (units: number): number => Math.round(units / GRID_STEP);
  const place = {
    '--column': steps(block.startX) + 1,
    '--row': steps(block.startY) + 1,
    '--columns': steps(block.width),
    '--rows': steps(block.height),
  };
  const isTile = TILES.includes(block.blockType) && block.width <= 1;
  return (
    <div className="cell" data-tile={isTile ? '' : undefined} style={place as CSSProperties}>
      <BlockView
        {...{ block, result, client, actions }}
        ctx={view.ctx}
        onLiveRefused={onOutdated}
        tools={
          block.blockType === 'graph' &&
          !block.config.disallowUserSelectedDuration && <GraphDuration {...{ block, duration, onDuration }} />
        }
      />
    </div>
  );
});

type DurationProps = Pick<Props, 'duration' | 'onDuration'> & { block: Block<'graph'> };

function GraphDuration({ block, duration, onDuration }: DurationProps): ReactElement {
  const [chosen, setChosen] = useState('');
  const { duration: configured, realTime } = block.config;
  const own = (typeof configured === 'number' && configured) || duration;
  return (
    <select
      aria-label="Duration of this graph"
      value={chosen}
      onChange={({ target }) => {
        setChosen(target.value);
        onDuration(block.id, Number(target.value) || undefined);
      }}
    >
      <option value="">{describeDuration(own)}</option>
      <DurationOptions
        durations={DURATIONS.filter(
          (each) => String(each) === chosen || (each !== own && (!realTime || each <= HOUR)),
        )}
      />
    </select>
  );
}
