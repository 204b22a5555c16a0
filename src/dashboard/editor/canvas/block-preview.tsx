import { type ReactElement, useMemo } from 'react';
import type { DevicecastClient } from '../../../client/index.ts';
import type { Block } from '../../../protocol/dashboards/blocks.ts';
import type { ContextVariable } from '../../../protocol/dashboards/dashboard.ts';
import { BlockView } from '../../blocks/block-view.tsx';
import { withoutPlacement } from '../draft/merge.ts';
import { usePreview } from './use-preview.ts';

const NO_CONTEXT = {};

export interface PreviewSetting {
  dashboardId: string;
  contextConfiguration: ContextVariable[] | undefined;
  duration: number;
  resolution: number;
  refreshMs: number;
  client: DevicecastClient | undefined;
}

/** Each block asks by itself, so that one that is half typed leaves the others drawn. */
export function BlockPreview({ block, setting }: { block: Block; setting: PreviewSetting }): ReactElement {
  const { dashboardId, refreshMs, client, ...common } = setting;
  const { shown, error } = usePreview(
    dashboardId,
    { ...common, blocks: [withoutPlacement(block) as Block] },
    refreshMs,
  );
  const fault = useMemo(
    () => error && { error: error.message.replace(/^blocks\[0\]\.(config\.)?/, '') },
    [error],
  );
  const { id, blockType, title } = block;
  const frame = useMemo(() => ({ id, blockType, title, config: {} }) as Block, [id, blockType, title]);
  return (
    <>
      <div className="editor-picture" inert>
        <BlockView
          block={(!fault && shown?.request.blocks[0]) || frame}
          result={fault ?? shown?.reply.blocks[id]}
          ctx={shown?.reply.ctx ?? NO_CONTEXT}
          client={client}
        />
      </div>
      {fault && (
        <p className="unseen" role="alert">
          {fault.error}
        </p>
      )}
    </>
  );
}
