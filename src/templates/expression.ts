import type jsep from 'jsep';
import { requireDepth } from './budget.ts';
import { escapeNothing } from './escaping.ts';
import { type ExpressionNode, parseExpressionSyntax } from './expression-syntax.ts';
import { compileMustache } from './operands.ts';
import { BINARY, CONSTANTS, FUNCTIONS, UNARY } from './operators.ts';
import { type EvaluationOptions, type Operand, rootScope } from './scope.ts';
import { compileProgram } from './statements.ts';
import { parseHandlebars, requireArguments, soleMustacheOf } from './syntax.ts';
import { TemplateError } from './template-error.ts';

export interface Expression {
  /** Throws a `TemplateError` past a limit, or if a helper cannot use its arguments. */
  evaluate(data: unknown, options?: EvaluationOptions): unknown;
}

/** Each `{{…}}` is an operand. Its value is never pasted into the text, so data cannot become code. */
export function parseExpression(source: string): Expression {
  const operand = compile(parseExpressionSyntax(source), 0);
  return {
    evaluate(data, options) {
      const scope = rootScope(data, { ...options, escape: escapeNothing });
      // There are no loops, so the length bounds the operators' steps.
      scope.evaluation.budget.spend(source.length / 4);
      return operand(scope);
    },
  };
}

function compile(expression: jsep.Expression, depth: number): Operand {
  requireDepth(depth);
  const node = expression as ExpressionNode;
  const inner = (child: jsep.Expression): Operand => compile(child, depth + 1);
  switch (node.type) {
    case 'Mustache': {
      const mustache = soleMustacheOf(parseHandlebars(node.source));
      if (!mustache) throw new TemplateError(`${node.source} is no value`);
      return compileMustache(mustache, depth);
    }
    case 'Literal': {
      const { value } = node;
      const isTemplate = typeof value === 'string' && value.includes('{{');
      if (!isTemplate) return () => value;
      // An escape would hide it from `prepareTemplates`, which counts the patterns.
      if (value.includes('match') && node.raw.includes('\\'))
        throw new TemplateError('Quoted text cannot hold both a backslash and match: use an operand');
      return compileProgram(parseHandlebars(value));
    }
    case 'Identifier': {
      if (!CONSTANTS.has(node.name)) {
        throw new TemplateError(
          `${node.name} is no constant: write data as {{${node.name}}}, and text in quotes`,
        );
      }
      return () => CONSTANTS.get(node.name);
    }
    case 'UnaryExpression': {
      const operate = known(UNARY, 'operator', node.operator);
      const argument = inner(node.argument);
      return (scope) => operate(argument(scope), scope.evaluation.budget);
    }
    case 'BinaryExpression':
      return compileBinary(node.operator, inner(node.left), inner(node.right));
    case 'CallExpression': {
      const name = node.callee.type === 'Identifier' ? String(node.callee.name) : 'of that form';
      const { takes, call } = known(FUNCTIONS, 'function', name);
      requireArguments(name, node.arguments.length, takes);
      const operands = node.arguments.map(inner);
      return (scope) =>
        call(
          operands.map((operand) => operand(scope)),
          scope.evaluation.budget,
        );
    }
    case 'MemberExpression':
      throw new TemplateError('A path goes in braces, such as {{data.flow}}');
    default:
      throw new TemplateError('An expression is one value, or several with operators between them');
  }
}

function compileBinary(operator: string, left: Operand, right: Operand): Operand {
  if (operator === '&&') return (scope) => left(scope) && right(scope);
  if (operator === '||') return (scope) => left(scope) || right(scope);
  const operate = known(BINARY, 'operator', operator);
  return (scope) => operate(left(scope), right(scope), scope.evaluation.budget);
}

function known<Item>(items: Map<string, Item>, kind: string, name: string): Item {
  const item = items.get(name);
  if (!item) throw new TemplateError(`There is no ${kind} ${name}`);
  return item;
}
