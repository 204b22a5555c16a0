import { Budget, requireDepth, requireShortSource } from './budget.ts';
import { TemplateError } from './template-error.ts';
import { entriesOf, isRecord, memberOf } from './values.ts';

/** The keys from the payload down. None stands for the payload itself. */
export type Path = readonly string[];

const RESERVED = new Set(['__proto__', 'constructor', 'prototype']);
const SEGMENT = /(?:\[([^\]]+)\]|([^.[\]{}]+))(?:\.(?!$)|$)/y;
/** How far past its end an array may be written. */
const MAX_GAP = 1000;

export function parsePath(source: string): Path {
  requireShortSource(source);
  const text = source.trim();
  if (text === '.') return [];
  const path: string[] = [];
  SEGMENT.lastIndex = 0;
  do {
    const [, bracketed, bare = ''] = SEGMENT.exec(text) ?? [];
    if (!bracketed && !bare) throw new TemplateError('A path is names joined by dots, such as data.list.[0]');
    if (/^\d+$/.test(bare)) throw new TemplateError(`An index goes in square brackets: [${bare}]`);
    path.push(bracketed ?? bare);
  } while (SEGMENT.lastIndex < text.length);
  return checkedPath(path);
}

export function checkedPath(path: Path): Path {
  requireDepth(path.length);
  const reserved = path.find((key) => RESERVED.has(key));
  if (reserved) throw new TemplateError(`A path cannot name ${reserved}`);
  return path;
}

export function readPath(root: unknown, path: Path): unknown {
  let value = root;
  for (const key of path) value = memberOf(value, key);
  return value;
}

/** Gives a new root, which shares all that is off the path with the old one. Nothing is changed in place. */
export function writePath(root: unknown, path: Path, value: unknown, budget = new Budget()): unknown {
  const [key, ...rest] = path;
  if (key === undefined) return value;
  const member = writePath(memberOf(root, key), rest, value, budget);
  const index = indexOf(key);
  if (isRecord(root) || (!Array.isArray(root) && !(index <= MAX_GAP))) {
    return Object.fromEntries([...entriesOf(root, budget), [key, member]]);
  }
  const items: unknown[] = Array.isArray(root) ? [...root] : [];
  if (!(index <= items.length + MAX_GAP)) {
    throw new TemplateError(`An array of ${items.length} cannot be written at ${key}`);
  }
  while (items.length < index) items.push(null);
  items[index] = member;
  budget.spend(items.length / 8);
  return items;
}

/** As `writePath`. The items after a removed one move up. */
export function removePath(root: unknown, path: Path, budget = new Budget()): unknown {
  const key = path.at(-1);
  if (key === undefined) return {};
  const parentPath = path.slice(0, -1);
  const parent = readPath(root, parentPath);
  const entries = entriesOf(parent, budget);
  const kept = entries.filter(([name]) => String(name) !== key);
  if (kept.length === entries.length) return root;
  const smaller = Array.isArray(parent) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
  return writePath(root, parentPath, smaller, budget);
}

function indexOf(key: string): number {
  return /^(?:0|[1-9]\d*)$/.test(key) ? Number(key) : Number.NaN;
}
