import type { Block } from '../../../protocol/dashboards/blocks.ts';
import type { ContextVariable } from '../../../protocol/dashboards/dashboard.ts';
import { Refusal } from '../../../support/refusal.ts';
import { parseExpression } from '../../../templates/expression.ts';
import { parseJsonTemplate } from '../../../templates/json-template.ts';
import { checkPattern, loadPatterns, prepareTemplates } from '../../../templates/patterns.ts';
import { parseTemplate } from '../../../templates/template.ts';
import { TemplateError } from '../../../templates/template-error.ts';
import { deviceQuery } from '../../devices/selection.ts';
import { eventsSelectedBy } from '../../events/selection.ts';
import type { Definition } from '../dashboard.ts';
import { fillQuery } from '../data/selectors.ts';

type Parse = (source: string) => unknown;

/** How the text under each name is read. Any other may be a string template. */
const PARSERS = new Map<string, Parse>([
  ['expression', parseExpression],
  ['condition', parseExpression],
  ['query', parseJsonTemplate],
  ['payload', parseJsonTemplate],
]);

/** Refuses what the schemas cannot see: repeated names, and templates and queries that could never run. */
export async function checkDefinition({ blocks, contextConfiguration }: Definition): Promise<void> {
  requireUnique(blocks, 'id', 'blocks');
  requireUnique(contextConfiguration, 'name', 'contextConfiguration');
  await prepareTemplates(blocks).catch((error: unknown) => {
    throw named('blocks', error);
  });
  if (contextConfiguration.some(({ type }) => type === 'string')) await loadPatterns();
  for (const [index, block] of blocks.entries()) checkBlock(block, `blocks[${index}].config`);
  for (const [index, variable] of contextConfiguration.entries())
    checkVariable(variable, `contextConfiguration[${index}].validationConfig`);
}

function checkBlock({ blockType, config }: Block, path: string): void {
  const isOfEvents = blockType === 'event-list' || blockType === 'open-event-indicator';
  // A table's columns may change, so its query is checked when it runs.
  checkTexts(config, path, blockType === 'data-table' ? undefined : isOfEvents ? events : devices);
  if (blockType === 'input') requireUnique(config.controls ?? [], 'id', `${path}.controls`);
  if (blockType === 'graph') requireUnique(config.yAxes ?? [], 'id', `${path}.yAxes`);
}

function checkVariable(variable: ContextVariable, path: string): void {
  if (variable.type === 'string') {
    const { regExp } = variable.validationConfig ?? {};
    if (regExp) naming(`${path}.regExp`, () => checkPattern(regExp));
  }
  if (variable.type !== 'deviceId') return;
  const { query, deviceTags } = variable.validationConfig ?? {};
  for (const [name, rule] of Object.entries({ query, deviceTags }))
    if (JSON.stringify(rule)?.includes('{{'))
      throw new Refusal(
        400,
        `${path}.${name}: cannot be a template, as it decides what the context may hold`,
      );
  checkTexts({ query }, path, devices);
}

function checkTexts(value: unknown, path: string, compile?: (query: unknown) => unknown): void {
  if (typeof value !== 'object' || value === null) return;
  for (const [key, member] of Object.entries(value)) {
    const at = Array.isArray(value) ? `${path}[${key}]` : `${path}.${key}`;
    if (typeof member !== 'string') checkTexts(member, at, compile);
    else if (member.trim()) naming(at, () => checkText(key, member, compile));
  }
}

function checkText(key: string, text: string, compile?: (query: unknown) => unknown): void {
  const isTemplate = text.includes('{{');
  (PARSERS.get(key) ?? (isTemplate ? parseTemplate : undefined))?.(text);
  if (key === 'query' && !isTemplate) compile?.(fillQuery(text, {}));
}

function devices(query: unknown): unknown {
  return deviceQuery(query, []);
}

function events(query: unknown): unknown {
  return eventsSelectedBy({ query });
}

function naming(path: string, check: () => void): void {
  try {
    check();
  } catch (error) {
    throw named(path, error);
  }
}

function named(path: string, error: unknown): unknown {
  const isAuthorsFault = error instanceof TemplateError || error instanceof Refusal;
  return isAuthorsFault ? new Refusal(400, `${path}: ${error.message}`) : error;
}

function requireUnique<Field extends string>(
  items: Record<Field, string>[],
  field: Field,
  path: string,
): void {
  const names = items.map((item) => item[field]);
  const repeated = names.findIndex((name, index) => names.indexOf(name) < index);
  if (repeated >= 0)
    throw new Refusal(400, `${path}[${repeated}].${field}: ${names[repeated]} is already taken`);
}
