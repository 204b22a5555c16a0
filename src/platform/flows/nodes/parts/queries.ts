import type { JsonObject } from '../../../../protocol/json.ts';
import { isJsonObject } from '../../../../protocol/json.ts';
import { Refusal } from '../../../../support/refusal.ts';
import type { Visit } from '../../run/visit.ts';

const QUERIES_PER_RUN = 50;

/** For whatever may read through a table, the events or devices' history. */
export function countQuery({ run }: Visit): void {
  run.use('queries', QUERIES_PER_RUN);
}

/** Services take null for no query at all, so a template over a missing value would select everything. */
export function requireQuery(query: unknown): JsonObject {
  if (!isJsonObject(query)) throw new Refusal(400, 'The query must be an object');
  return query;
}
