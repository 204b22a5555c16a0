import type { RE2JS } from 're2js';
import { Budget } from './budget.ts';
import { orTemplateError, TemplateError } from './template-error.ts';

const MAX_CHARACTERS = 256;
const MAX_INSTRUCTIONS = 2000;
const MAX_CACHED = 32;
const STEPS_TO_COMPILE = 5000;
/** A match takes at most one operation for each instruction and character. */
const OPERATIONS_PER_STEP = 8;

let engine: typeof RE2JS | undefined;
const compiled = new Map<string, RE2JS>();

/** The engine outweighs all the rest of this folder, so it is loaded only for those who need it. */
export async function loadPatterns(): Promise<void> {
  engine ??= (await import('re2js')).RE2JS;
}

/** Call it with whatever holds templates, such as a block's config, before any of them is parsed. */
export async function prepareTemplates(holder: unknown): Promise<void> {
  if (!engine && JSON.stringify(holder)?.includes('match')) await loadPatterns();
}

export function checkPattern(pattern: string): void {
  compile(pattern, new Budget());
}

/** Whether the pattern, in RE2's syntax, is found in the text. It needs `loadPatterns`. */
export function matchesPattern(text: string, pattern: string, budget = new Budget()): boolean {
  const program = compile(pattern, budget);
  budget.spend((program.programSize() * (text.length + 1)) / OPERATIONS_PER_STEP);
  return program.test(text);
}

function compile(pattern: string, budget: Budget): RE2JS {
  const known = compiled.get(pattern);
  if (known) return known;
  const loaded = engine;
  if (!loaded) throw new Error('Patterns are used before prepareTemplates or loadPatterns');
  if (pattern.length > MAX_CHARACTERS) {
    throw new TemplateError(`A pattern is limited to ${MAX_CHARACTERS} characters`);
  }
  budget.spend(STEPS_TO_COMPILE);
  const program = orTemplateError('The pattern is invalid', () => loaded.compile(pattern));
  if (program.programSize() > MAX_INSTRUCTIONS) throw new TemplateError('The pattern repeats too much');
  if (compiled.size === MAX_CACHED) compiled.clear();
  compiled.set(pattern, program);
  return program;
}
