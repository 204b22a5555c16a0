/** A template, expression or path is wrong, or passes a limit. The message is for its author. */
export class TemplateError extends Error {
  override readonly name = 'TemplateError';
}

/** For calls into a parser or a formatter, whose every failure is about its input. */
export function orTemplateError<Result>(what: string, attempt: () => Result): Result {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof TemplateError) throw error;
    throw new TemplateError(`${what}: ${error instanceof Error ? error.message : error}`);
  }
}
