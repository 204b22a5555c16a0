import * as z from 'zod';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';

const shape = {
  keyName: field.source,
  valuePath: field.source,
  defaultValue: field.source,
  defaultValueType: z.enum(['template', 'json', 'path']).default('template'),
  getAll: z.boolean().optional(),
};

export const getValueNode = nodeType(shape, (config) => {
  const write = field.given(field.writer, config, 'valuePath');
  if (config.getAll) return { run: async (visit) => write(visit, await visit.step().allStored()) };
  const key = field.filled(config, 'keyName');
  const language = config.defaultValueType === 'template' ? 'string' : config.defaultValueType;
  const fallback =
    config.defaultValue === undefined ? undefined : field.inLanguage[language](config, 'defaultValue');
  return {
    async run(visit) {
      const { stored } = await visit
        .step()
        .editStored(key(visit), (value) => ({ value, result: { stored: value } }));
      write(visit, stored === undefined ? fallback?.(visit) : stored);
    },
  };
});
