import { type ComponentType, memo, type ReactElement, type ReactNode, Suspense, useId } from 'react';
import type { DevicecastClient } from '../../client/index.ts';
import type { BlockResult } from '../../protocol/dashboards/block-data.ts';
import type { Block, BlockType } from '../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../protocol/json.ts';
import { type LiveStatus, useLiveData } from '../live/use-live-data.ts';
import { Boundary } from '../parts/boundary.tsx';
import { loadLater } from '../parts/load-later.ts';
import { Failure, Loading } from '../parts/notices.tsx';
import { renderTitle } from '../text/templates.ts';
import { usePrepared } from '../text/use-prepared.ts';
import { Bar } from './bar/bar.tsx';
import type { BlockActions, BlockProps } from './block-props.ts';
import { OpenEvents } from './events/open-events.tsx';
import { Gauge } from './gauge/gauge.tsx';
import { Indicator } from './indicator/indicator.tsx';
import { Input } from './input/input.tsx';
import { Pie } from './pie/pie.tsx';
import { SectionHeader } from './section-header.tsx';
import { DataTable, DeviceList, EventList, StateTable } from './tables/lists.tsx';
import './block.css';

const KINDS: { [Type in BlockType]: [name: string, body: ComponentType<BlockProps<Type>>] } = {
  graph: ['Graph', loadLater(async () => (await import('./graph/graph.tsx')).Graph)],
  gauge: ['Gauge', Gauge],
  indicator: ['Indicator', Indicator],
  bar: ['Bar chart', Bar],
  pie: ['Pie chart', Pie],
  map: ['Map', loadLater(async () => (await import('./map/track-map.tsx')).TrackMap)],
  'device-state-table': ['Device states', StateTable],
  'device-list': ['Devices', DeviceList],
  'event-list': ['Events', EventList],
  'open-event-indicator': ['Open events', OpenEvents],
  'data-table': ['Table', DataTable],
  'section-header': ['Section', SectionHeader],
  input: ['Controls', Input],
};

/** A screen may still run the page of an earlier release. */
const UNKNOWN_KIND = ['Block', () => <Failure error="Reload the page to see this block" />];

const LIVE_TEXT: Record<LiveStatus, string> = { live: 'Live', connecting: 'Connecting', refused: 'Not live' };
const NO_DATA = {};

interface Props {
  block: Block;
  /** Undefined while it loads. */
  result: BlockResult | undefined;
  ctx: JsonObject;
  /** Brings a `realTime` block's values. */
  client?: DevicecastClient;
  /** Without them, buttons and event updates are off. */
  actions?: BlockActions;
  /** Goes at the end of the block's header. */
  tools?: ReactNode;
  onLiveRefused?(): void;
}

/** Draws any block with its frame, filling its parent. Whatever goes wrong in it stays in it. */
export const BlockView = memo(function BlockView(props: Props): ReactElement {
  const { block, result, ctx, client, actions, tools, onLiveRefused } = props;
  const stored = result && 'data' in result ? result.data : undefined;
  const { data, status } = useLiveData(stored, client, onLiveRefused);
  const [kind, Body] = (KINDS[block.blockType] ?? UNKNOWN_KIND) as [
    string,
    ComponentType<BlockProps<BlockType>>,
  ];
  const isSection = block.blockType === 'section-header';
  const title = renderTitle((isSection && block.config.title) || block.title, { ctx });
  const description = renderTitle(block.description, { ctx });
  const prepared = usePrepared(block);
  const shown = prepared && (isSection ? NO_DATA : data);
  const descriptionId = useId();

  return (
    <section
      className={isSection ? 'block' : 'block card'}
      data-type={block.blockType}
      aria-label={title || kind}
      aria-describedby={description ? descriptionId : undefined}
    >
      {(title || description || status || tools) && (
        <header>
          {title && <h2 title={title}>{title}</h2>}
          {description && (
            <p className="hint" id={descriptionId} title={description}>
              {description}
            </p>
          )}
          <div className="block-tools">
            {status && (
              <span className="live" data-status={status}>
                {LIVE_TEXT[status]}
              </span>
            )}
            {tools}
          </div>
        </header>
      )}
      <div className="block-body">
        {shown ? (
          <Boundary inputs={[block, prepared, result, ctx]}>
            <Suspense fallback={<Loading />}>
              <Body config={block.config} data={shown} ctx={ctx} name={title || kind} actions={actions} />
            </Suspense>
          </Boundary>
        ) : result && 'error' in result ? (
          <Failure error={result.error} />
        ) : (
          <Loading />
        )}
      </div>
    </section>
  );
});
