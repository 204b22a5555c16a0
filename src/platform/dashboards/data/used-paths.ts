import type { AST } from '@handlebars/parser';
import { isJsonObject, type Json, type JsonObject } from '../../../protocol/json.ts';
import type { Path } from '../../../templates/paths.ts';
import { parseHandlebars } from '../../../templates/syntax.ts';
import { TemplateError } from '../../../templates/template-error.ts';

/** The paths that the templates and expressions anywhere in `holder` name. */
export function usedPaths(holder: unknown): Path[] {
  if (typeof holder === 'object' && holder !== null) return Object.values(holder).flatMap(usedPaths);
  if (typeof holder !== 'string' || !holder.includes('{{')) return [];
  try {
    return pathsIn(parseHandlebars(holder));
  } catch (error) {
    if (error instanceof TemplateError) return [];
    throw error;
  }
}

/** The page renders templates, and is sent no more than they name. */
export function onlyUsed(variables: object, paths: Path[]): JsonObject {
  const kept = Object.entries(variables).flatMap(([name, member]: [string, Json]) => {
    const below = paths.filter(([head]) => head === name).map((path) => path.slice(1));
    if (below.length === 0) return [];
    const isWhole = !isJsonObject(member) || below.some((path) => path.length === 0);
    return [[name, isWhole ? member : onlyUsed(member, below)]];
  });
  return Object.fromEntries(kept);
}

function pathsIn(node: unknown): Path[] {
  if (typeof node !== 'object' || node === null) return [];
  const { type, parts, data } = node as AST.PathExpression;
  if (type !== 'PathExpression') return Object.values(node).flatMap(pathsIn);
  return [parts.slice(data ? 1 : 0).map(String)];
}
