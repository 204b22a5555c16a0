import { TemplateError } from './template-error.ts';

export const TEMPLATE_LIMITS = {
  sourceCharacters: 65_536,
  /** Of blocks, parentheses, path segments, and values within values. */
  depth: 64,
  steps: 250_000,
  milliseconds: 1000,
  /** Of the output, and of every text on the way to it. */
  characters: 1_048_576,
} as const;

const CHARACTERS_PER_STEP = 32;
const STEPS_BETWEEN_CLOCK_READS = 2000;

/**
 * Counts work in steps, so that a template fails alike on every machine. The clock only catches work that
 * takes far longer than its steps say.
 */
export class Budget {
  private spent = 0;
  private nextClockRead = 0;
  private deadline: number | undefined;

  /** `onSpend` is for a wider limit, and may throw. */
  constructor(private readonly onSpend?: (steps: number) => void) {}

  /** Starts the time limit anew. Most evaluations end before the clock is first read. */
  restartClock(): void {
    this.deadline = undefined;
    this.nextClockRead = this.spent + STEPS_BETWEEN_CLOCK_READS;
  }

  spend(steps = 1): void {
    this.spent += steps;
    if (this.spent > TEMPLATE_LIMITS.steps) throw pastLimit(`${TEMPLATE_LIMITS.steps} steps`);
    this.onSpend?.(steps);
    if (this.spent < this.nextClockRead) return;
    this.nextClockRead = this.spent + STEPS_BETWEEN_CLOCK_READS;
    this.deadline ??= performance.now() + TEMPLATE_LIMITS.milliseconds;
    if (performance.now() > this.deadline) throw pastLimit(`${TEMPLATE_LIMITS.milliseconds} ms`);
  }

  /** For a text that is read or made whole. */
  spendOn(text: string): string {
    this.spend(1 + text.length / CHARACTERS_PER_STEP);
    return text;
  }
}

export function requireLength(characters: number): void {
  if (characters > TEMPLATE_LIMITS.characters) throw pastLimit(`${TEMPLATE_LIMITS.characters} characters`);
}

export function requireDepth(depth: number): void {
  if (depth > TEMPLATE_LIMITS.depth) throw pastLimit(`${TEMPLATE_LIMITS.depth} levels`);
}

export function requireShortSource(source: string): void {
  const limit = TEMPLATE_LIMITS.sourceCharacters;
  if (source.length > limit) throw pastLimit(`${limit} characters`);
}

function pastLimit(limit: string): TemplateError {
  return new TemplateError(`This passes the limit of ${limit}`);
}
