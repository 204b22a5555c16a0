import jsep from 'jsep';
import { requireShortSource } from './budget.ts';
import { orTemplateError } from './template-error.ts';

/** A `{{…}}` with its braces. */
export interface MustacheOperand extends jsep.Expression {
  type: 'Mustache';
  source: string;
}

export type ExpressionNode = jsep.CoreExpression | MustacheOperand;

const MUSTACHE = /\{\{(?:"[^"]*"|'[^']*'|\[[^\]]*\]|[^}"'[])*\}\}\}?/y;

jsep.hooks.add('gobble-token', function readOperand(found) {
  // Left to itself, jsep would not call the next hook after a number.
  if (/[\d.]/.test(this.char)) found.node = this.gobbleNumericLiteral();
  if (this.char !== '{' || found.node) return;
  MUSTACHE.lastIndex = this.index;
  const [source] = MUSTACHE.exec(this.expr) ?? this.throwError('Unclosed {{');
  if (/^\{\{~?[#/^]/.test(source)) this.throwError('Block helpers are not allowed');
  this.index += source.length;
  found.node = { type: 'Mustache', source };
});

// As a binary operator of jsep's, a power would bind less tightly than a sign, and -2^2 would be 4.
jsep.hooks.add('after-token', function readPower(found) {
  this.gobbleSpaces();
  if (!found.node || this.char !== '^') return;
  this.index++;
  const right = this.gobbleToken() || this.throwError('Expected expression after ^');
  found.node = { type: 'BinaryExpression', operator: '^', left: found.node, right };
});

export function parseExpressionSyntax(source: string): ExpressionNode {
  requireShortSource(source);
  return orTemplateError('The expression is invalid', () => jsep(source) as ExpressionNode);
}
