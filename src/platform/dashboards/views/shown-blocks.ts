import type { Block } from '../../../protocol/dashboards/blocks.ts';
import type { View } from '../../../protocol/dashboards/views.ts';
import type { StoredDashboard } from '../dashboard.ts';

/** What only the server needs, and would tell a guest about the application. */
const HIDDEN = new Set([
  'applicationId',
  'deviceIds',
  'deviceTags',
  'query',
  'filter',
  'dataTableId',
  'payload',
  'commandName',
  'workflowId',
  'buttonId',
]);

export function shownBlocks(blocks: Block[]): Block[] {
  return JSON.parse(JSON.stringify(blocks, (key, value) => (HIDDEN.has(key) ? undefined : value)));
}

export function shownDashboard(dashboard: StoredDashboard): View['dashboard'] {
  const { id, name, description, blocks, refreshRate, duration, resolution, defaultTheme, revision } =
    dashboard;
  return {
    id,
    name,
    description,
    blocks: shownBlocks(blocks),
    refreshRate,
    duration,
    resolution,
    defaultTheme,
    revision,
  };
}
