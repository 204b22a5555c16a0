import * as z from 'zod';
import type { ContextValues, ContextVariable } from '../../../protocol/dashboards/dashboard.ts';
import { id, identifier, mapOf, name } from '../../base/fields.ts';
import { flag, listOf, longText, text } from './shared-fields.ts';

export const MAX_VARIABLES = 100;
export const MAX_VALUE_LENGTH = 1024;

export const tag = z.strictObject({ key: identifier.optional(), value: name.optional() });

const anyVariable = z.strictObject({
  name: identifier,
  applicationId: id.optional(),
  validationEnabled: flag,
});
const rules = <Shape extends z.ZodRawShape>(shape: Shape) => z.strictObject(shape).optional();

const variable: z.ZodType<ContextVariable> = z.discriminatedUnion('type', [
  anyVariable.extend({
    type: z.literal('deviceId'),
    defaultValue: id,
    validationConfig: rules({
      deviceIds: listOf(id, 1000),
      deviceTags: listOf(tag),
      query: longText,
      includeFullDevice: flag,
    }),
  }),
  anyVariable.extend({
    type: z.literal('deviceTag'),
    defaultValue: tag,
    validationConfig: rules({ deviceTags: listOf(tag) }),
  }),
  anyVariable.extend({
    type: z.literal('deviceAttribute'),
    defaultValue: identifier,
    validationConfig: rules({ attributes: listOf(identifier) }),
  }),
  anyVariable.extend({
    type: z.literal('number'),
    defaultValue: z.union([z.number(), z.string().regex(z.regexes.number)], 'must be a number'),
    validationConfig: rules({ min: z.number().optional(), max: z.number().optional() }),
  }),
  anyVariable.extend({
    type: z.literal('string'),
    defaultValue: z.string().max(MAX_VALUE_LENGTH),
    validationConfig: rules({ regExp: text(1024) }),
  }),
]);

export const contextConfiguration = z.array(variable).max(MAX_VARIABLES);

/** Only their number is checked here, as a value that does not fit its variable falls back to the default. */
export const contextValues = mapOf(z.unknown()).refine(
  (values) => Object.keys(values ?? {}).length <= MAX_VARIABLES,
  `is limited to ${MAX_VARIABLES} variables`,
) as z.ZodType<ContextValues>;
