import * as z from 'zod';
import type { Request } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';

/** The query parameters that narrow a call on some route of Losant's API, in lower case. */
const NARROWING = new Set(
  `query queryDeleted filter filterField tagFilter triggerFilter auditLogFilter
  deviceId deviceIds deviceTags deviceQuery deviceClass parentId attribute attributeName attributes dataType startsWith
  orgId applicationId state status type directory hasErrors flowClass flowVersion
  start end since duration limit offset includeFields keepCommandHistory keepConnectionHistory`
    .toLowerCase()
    .split(/\s+/),
);

/**
 * A script that lists with a filter and then deletes what it got must not be handed everything. Other unknown
 * parameters are let through, as clients add their own to defeat caches.
 */
export function refuseIgnoredNarrowing({ query }: Request, schema: z.ZodType | undefined): void {
  const declared = schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
  for (const [parameter, value] of query) {
    const [name = ''] = parameter.split('[');
    // Nothing reads `query.name=…`, which some clients write for `query[name]=…`.
    const [root = ''] = name.toLowerCase().split('.');
    if (value === '' || declared.includes(name) || !NARROWING.has(root)) continue;
    const known = declared.length > 0 ? `; it takes ${declared.join(', ')}` : '';
    throw new Refusal(400, `${name}: this route cannot be narrowed by it${known}`);
  }
}
