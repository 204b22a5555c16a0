import { isId } from '../../../identity/ids.ts';
import type { ContextValue, ContextVariable, Tag } from '../../../protocol/dashboards/dashboard.ts';
import type { ShownVariable } from '../../../protocol/dashboards/views.ts';
import type { Json } from '../../../protocol/json.ts';
import { loadPatterns, matchesPattern } from '../../../templates/patterns.ts';
import { TemplateError } from '../../../templates/template-error.ts';
import { identifier } from '../../base/fields.ts';
import type { Device } from '../../devices/device.ts';
import { tagsByKey } from '../../devices/selection.ts';
import type { DeviceFinder } from '../data/device-finder.ts';
import { fillSelector } from '../data/selectors.ts';
import { MAX_VALUE_LENGTH, tag } from '../definition/context-fields.ts';

type Variable<Type extends ContextVariable['type']> = Extract<ContextVariable, { type: Type }>;

export interface ResolvedVariable extends ShownVariable {
  /** What templates see. */
  inTemplates: Json;
  isDefault: boolean;
}

export interface Chooser {
  /** Whether the viewer could read the dashboard's applications anyway. Others keep to the author's rules. */
  isTrusted: boolean;
  /** Undefined if the variable has no application, or the dashboard may no longer read it. */
  devices: DeviceFinder | undefined;
}

/** A value that the variable does not take falls back to the default. */
export async function resolveVariable(
  variable: ContextVariable,
  given: unknown,
  chooser: Chooser,
): Promise<ResolvedVariable> {
  const fallback = parseValue(variable, variable.defaultValue) ?? variable.defaultValue;
  const wanted = given === undefined ? fallback : parseValue(variable, given);
  const input = inputOf(variable, chooser);
  const wantsDefault = JSON.stringify(wanted) === JSON.stringify(fallback);
  const isChosen =
    !wantsDefault &&
    wanted !== undefined &&
    input !== 'fixed' &&
    (await isAllowed(variable, wanted, chooser));
  const value = isChosen ? wanted : fallback;
  const { min, max } = (variable.type === 'number' && rulesOf(variable)) || {};
  const { name, type } = variable;
  const outcome = { isDefault: !isChosen, wasRefused: !isChosen && !wantsDefault };
  return { name, type, value, input, min, max, ...outcome, ...(await present(variable, value, chooser)) };
}

/** Undefined unless the author has turned validation on and has given it something to check. */
export function rulesOf<Each extends ContextVariable>(variable: Each): Each['validationConfig'] | undefined {
  const rules = variable.validationEnabled ? variable.validationConfig : undefined;
  const restricts = ([name, rule]: [string, unknown]): boolean =>
    name !== 'includeFullDevice' && (Array.isArray(rule) ? rule.length > 0 : String(rule).trim() !== '');
  return Object.entries(rules ?? {}).some(restricts) ? rules : undefined;
}

export function inputOf(variable: ContextVariable, { isTrusted, devices }: Chooser): ShownVariable['input'] {
  const rules = rulesOf(variable);
  if (!isTrusted && !rules) return 'fixed';
  if (variable.type === 'number') return 'number';
  if (variable.type === 'string') return 'text';
  if (rules || devices) return 'choice';
  return variable.type === 'deviceAttribute' ? 'text' : 'fixed';
}

export async function allowedDevices(
  variable: Variable<'deviceId'>,
  devices?: DeviceFinder,
): Promise<Device[]> {
  const rules = rulesOf(variable);
  return (await (rules ? devices?.select(fillSelector(rules, {})) : devices?.all())) ?? [];
}

export function isAllowedTag(variable: Variable<'deviceTag'>, { key, value }: Tag): boolean {
  const covers = (rule: Tag): boolean => key === (rule.key ?? key) && value === (rule.value ?? value);
  return rulesOf(variable)?.deviceTags?.some(covers) ?? true;
}

export function tagLabel({ key = '*', value = '*' }: Tag): string {
  return `${key}: ${value}`;
}

function parseValue({ type }: ContextVariable, given: unknown): ContextValue | undefined {
  if (type === 'deviceTag') {
    const { key, value } = tag.safeParse(given).data ?? {};
    return (key ?? value) === undefined ? undefined : { key, value };
  }
  if (typeof given !== 'string' && typeof given !== 'number') return undefined;
  const text = String(given);
  if (type === 'number') return text.trim() && Number.isFinite(Number(text)) ? Number(text) : undefined;
  if (type === 'deviceId') return isId(text.toLowerCase()) ? text.toLowerCase() : undefined;
  if (type === 'deviceAttribute') return identifier.safeParse(text).data;
  return text.length <= MAX_VALUE_LENGTH ? text : undefined;
}

async function isAllowed(
  variable: ContextVariable,
  value: ContextValue,
  { devices }: Chooser,
): Promise<boolean> {
  switch (variable.type) {
    case 'deviceId': {
      const candidates = rulesOf(variable)
        ? await allowedDevices(variable, devices)
        : await devices?.select({ deviceIds: [String(value)] });
      return candidates?.some(({ id }) => id === value) ?? false;
    }
    case 'deviceTag':
      return isAllowedTag(variable, value as Tag);
    case 'deviceAttribute':
      return rulesOf(variable)?.attributes?.includes(String(value)) ?? true;
    case 'number': {
      const { min = -Infinity, max = Infinity } = rulesOf(variable) ?? {};
      return Number(value) >= min && Number(value) <= max;
    }
    case 'string':
      return matches(String(value), rulesOf(variable)?.regExp);
  }
}

async function matches(text: string, pattern: string | undefined): Promise<boolean> {
  if (pattern === undefined) return true;
  await loadPatterns();
  try {
    return matchesPattern(text, pattern);
  } catch (error) {
    if (error instanceof TemplateError) return false;
    throw error;
  }
}

async function present(
  variable: ContextVariable,
  value: ContextValue,
  { devices }: Chooser,
): Promise<Pick<ResolvedVariable, 'label' | 'inTemplates'>> {
  if (typeof value === 'object') return { label: tagLabel(value), inTemplates: { ...value } };
  if (variable.type !== 'deviceId') return { label: String(value), inTemplates: value };
  const [device] = (await devices?.select({ deviceIds: [String(value)] })) ?? [];
  const label = device?.name ?? 'Deleted device';
  if (!variable.validationConfig?.includeFullDevice) return { label, inTemplates: value };
  const attributes = device?.attributes.map(({ name, dataType }) => ({ name, dataType })) ?? [];
  return {
    label,
    inTemplates: { id: value, name: label, tags: device ? tagsByKey(device) : {}, attributes },
  };
}
