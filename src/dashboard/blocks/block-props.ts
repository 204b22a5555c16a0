import type { BlockData } from '../../protocol/dashboards/block-data.ts';
import type { BlockConfigs, BlockType, EventState } from '../../protocol/dashboards/blocks.ts';
import type { Json, JsonObject } from '../../protocol/json.ts';

/** What the viewer may do through one block. */
export interface BlockActions {
  press(controlId: string, values: Record<string, Json>): Promise<unknown>;
  updateEvent(eventId: string, state: EventState): Promise<unknown>;
}

/** What the body of a block is drawn from. Live values are already in `data`. */
export interface BlockProps<Type extends BlockType> {
  config: BlockConfigs[Type];
  data: BlockData[Type];
  ctx: JsonObject;
  /** The block's title, or else its kind. */
  name: string;
  actions?: BlockActions;
}
