import * as z from 'zod';
import { description, id, identifier, mapOf, name } from '../base/fields.ts';
import type { Stamps } from '../base/resource-store.ts';
import type { Trigger } from './triggers/trigger.ts';

const nodeId = z.string().min(1).max(48);
const wiring = {
  type: z.string().min(1).max(1024),
  config: mapOf(z.unknown()).optional(),
  meta: mapOf(z.unknown()).optional(),
  outputIds: z.array(z.array(nodeId).max(100)).max(101).optional(),
};
const jsonText = z.string().max(32_767).refine(isJsonText, 'must be JSON text');

export const definitionFields = z.strictObject({
  triggers: z
    .array(z.strictObject({ key: z.string().max(1024).optional(), ...wiring }))
    .max(100)
    .optional(),
  nodes: z
    .array(z.strictObject({ id: nodeId.optional(), ...wiring }))
    .max(500)
    .optional(),
  globals: z
    .array(z.strictObject({ key: identifier, json: jsonText, description: description.optional() }))
    .max(100)
    .optional(),
});

const ownFields = { name, description: description.optional(), enabled: z.boolean().optional() };

export const flowFields = definitionFields.extend({
  ...ownFields,
  flowClass: z.literal('cloud', 'must be cloud, the only class that is supported').optional(),
});
export const flowPatch = definitionFields.extend({ ...ownFields, defaultVersionId: id.nullable() }).partial();

export const versionPatch = z.strictObject({
  notes: description.optional(),
  enabled: z.boolean().optional(),
});
export const versionFields = definitionFields.extend({
  version: name.refine((text) => text !== 'develop', "must not be develop, which is the workflow's own"),
  ...versionPatch.shape,
});

export type Draft = z.infer<typeof definitionFields>;

export interface FlowNode {
  id: string;
  type: string;
  config: Record<string, unknown>;
  meta?: Record<string, unknown>;
  outputIds: string[][];
}

export interface Definition {
  triggers: Trigger[];
  nodes: FlowNode[];
  globals: NonNullable<Draft['globals']>;
}

/** Its own definition is the version called `develop`. */
export interface Flow extends Stamps, Definition {
  name: string;
  description?: string;
  enabled: boolean;
  flowClass: 'cloud';
  defaultVersionId?: string;
  /** When it last changed in what fires it. Timers and silences count from then. */
  armedAt: number;
}

export interface FlowVersion extends Stamps, Definition {
  flowId: string;
  version: string;
  notes?: string;
  enabled: boolean;
  armedAt: number;
}

function isJsonText(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
