import type { RE2JS } from 're2js';
import { Budget } from './budget.ts';
import { orTemplateError, TemplateError } from './template-error.ts';

const MAX_CHARACTERS = 256;
const MAX_INSTRUCTIONS = 2000;
const MAX_USES = 32;
const MAX_CACHED = 64;
/** The helper's name after whatever can open a call, with blanks as JSON writes them. */
const USE_IN_JSON = /(?:[{#^(~&*]|else)(?:\s|\\[fnrt]|\\u000b)*\[?match\b/g;
const STEPS_TO_COMPILE = 1000;
/** Classes of many characters take far longer to compile. */
const WIDE_CLASS = /\\[pP]|\\x\{|-[\u0100-\uffff]/g;
const MAX_WIDE_CLASSES = 8;
const STEPS_PER_WIDE_CLASS = 5000;
/** A match takes at most one operation for each instruction and character. */
const OPERATIONS_PER_STEP = 8;

let engine: typeof RE2JS | undefined;
const compiled = new Map<string, RE2JS>();

/** The engine outweighs all the rest of this folder, so it is loaded only for those who need it. */
export async function loadPatterns(): Promise<void> {
  engine ??= (await import('re2js')).RE2JS;
}

/**
 * Call it with whatever holds templates, such as a workflow, before any of them is parsed. Parsing compiles each
 * pattern, which is slow, so too many are a `TemplateError`.
 */
export async function prepareTemplates(holder: unknown): Promise<void> {
  const uses = JSON.stringify(holder)?.match(USE_IN_JSON)?.length ?? 0;
  if (uses > MAX_USES) throw new TemplateError(`The templates are limited to ${MAX_USES} uses of match`);
  if (uses > 0) await loadPatterns();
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
  const wideClasses = pattern.match(WIDE_CLASS)?.length ?? 0;
  if (wideClasses > MAX_WIDE_CLASSES)
    throw new TemplateError(`A pattern is limited to ${MAX_WIDE_CLASSES} Unicode classes`);
  budget.spend(STEPS_TO_COMPILE + STEPS_PER_WIDE_CLASS * wideClasses);
  const program = orTemplateError('The pattern is invalid', () => loaded.compile(pattern));
  if (program.programSize() > MAX_INSTRUCTIONS) throw new TemplateError('The pattern repeats too much');
  budget.spend(10 * program.programSize());
  if (compiled.size === MAX_CACHED) compiled.clear();
  compiled.set(pattern, program);
  return program;
}
