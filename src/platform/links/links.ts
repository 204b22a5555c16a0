import type { BatchFollower } from '../../live/pipeline.ts';
import type { Part } from '../base/part.ts';
import type { Connections } from '../connections/connections.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Recipes } from '../recipes/recipes.ts';

export class Links implements Part {
  readonly counters = {};

  constructor(readonly platform: PlatformBase & { recipes: Recipes; connections: Connections }) {}

  readonly follow: BatchFollower = async () => {};
}
