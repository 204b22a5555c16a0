import { compileMustache } from './operands.ts';
import { type EvaluationOptions, rootScope } from './scope.ts';
import { compileProgram } from './statements.ts';
import { parseHandlebars, soleMustacheOf } from './syntax.ts';

/** Both methods throw a `TemplateError` past a limit, or if a helper cannot use its arguments. */
export interface Template {
  /** Whether it holds no `{{…}}`, and so gives the same for all data. */
  isConstant: boolean;
  render(data: unknown, options?: EvaluationOptions): string;
  /** As `render`, except that a lone `{{…}}` gives its value as it is: of any type, and not escaped. */
  evaluate(data: unknown, options?: EvaluationOptions): unknown;
}

/** Throws a `TemplateError` for bad syntax, an unknown helper or the wrong number of arguments. */
export function parseTemplate(source: string): Template {
  const program = parseHandlebars(source);
  const print = compileProgram(program);
  const mustache = soleMustacheOf(program);
  const operand = mustache ? compileMustache(mustache, 0) : print;
  return {
    isConstant: !source.includes('{{'),
    render: (data, options) => print(rootScope(data, options)),
    evaluate: (data, options) => operand(rootScope(data, options)),
  };
}
