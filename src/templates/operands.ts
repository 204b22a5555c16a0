import { requireDepth, requireLength } from './budget.ts';
import { HELPERS } from './helpers/helpers.ts';
import { checkedPath, readPath } from './paths.ts';
import type { Operand, Scope } from './scope.ts';
import { type Argument, type Call, nameOf, type Reference, requireArguments } from './syntax.ts';
import { TemplateError } from './template-error.ts';

/** Without arguments `{{max}}` is a name in the data, since the helper would have nothing to work on. */
export function compileMustache(mustache: Call, depth: number): Operand {
  const isCall = mustache.params.length > 0 || mustache.hash || nameOf(mustache) === 'currentDateTime';
  return isCall ? compileCall(mustache, depth) : compileOperand(mustache.path, depth);
}

export function compileOperand(node: Argument, depth: number): Operand {
  requireDepth(depth);
  if (node.type === 'PathExpression') return compileReference(node);
  if (node.type === 'SubExpression') return compileCall(node, depth);
  if (node.type === 'HashLiteral') throw new TemplateError('Named arguments need a helper, such as obj');
  return () => node.value;
}

export function compileCall(call: Call, depth: number): Operand {
  const name = nameOf(call);
  const helper = HELPERS.get(name);
  if (!helper) throw new TemplateError(`There is no helper ${name}`);
  requireArguments(name, call.params.length, helper.takes);
  const pairs = call.hash?.pairs ?? [];
  helper.check?.(
    call.params.map(literalOf),
    Object.fromEntries(pairs.map((pair) => [pair.key, literalOf(pair.value)])),
  );
  const operands = call.params.map((param) => compileOperand(param, depth + 1));
  const named = pairs.map(({ key, value }) => [key, compileOperand(value, depth + 1)] as const);
  return (scope) => {
    const { evaluation } = scope;
    evaluation.budget.spend(2 + operands.length + 4 * named.length);
    const result = helper.call(
      operands.map((operand) => operand(scope)),
      evaluation,
      Object.fromEntries(named.map(([key, operand]) => [key, operand(scope)])),
    );
    if (typeof result === 'string') requireLength(evaluation.budget.spendOn(result).length);
    return result;
  };
}

/** Undefined for what is no literal. */
function literalOf(node: Argument): unknown {
  return 'value' in node ? node.value : undefined;
}

function compileReference({ parts, depth, data, original }: Reference): Operand {
  if (!parts.every((part) => typeof part === 'string')) {
    throw new TemplateError("A path cannot begin with a helper's result: use lookup");
  }
  const path = checkedPath(parts);
  const [head = ''] = path;
  const canBeAlias = !/^(?:\.|this\b)/.test(original);
  return (scope) => {
    scope.evaluation.budget.spend(1 + (depth + path.length) / 4);
    let owner: Scope | undefined = scope;
    for (let level = 0; level < depth; level++) owner = owner?.parent;
    if (data) return readPath(owner?.variables, path);
    const isAlias = canBeAlias && scope.aliases && Object.hasOwn(scope.aliases, head);
    return readPath(isAlias ? scope.aliases : owner?.value, path);
  };
}
