import * as z from 'zod';
import * as field from '../run/fields.ts';
import { type ConfigOf, entry, nodeType } from '../run/node-type.ts';
import type { Visit } from '../run/visit.ts';

const ruleShape = {
  type: z.enum(['set', 'copy', 'move', 'remove']),
  valueTemplate: field.source,
  valueTemplateType: z.enum(['string', 'json']).default('string'),
  source: field.source,
  destination: field.source,
};

export const mutateNode = nodeType({ rules: z.array(entry(ruleShape)).max(100).default([]) }, (config) => {
  const rules = config.rules.map(prepareRule);
  return {
    run(visit) {
      for (const apply of rules) apply(visit);
    },
  };
});

function prepareRule(rule: ConfigOf<typeof ruleShape>): (visit: Visit) => void {
  if (rule.type === 'remove') {
    const writeSource = field.given(field.writer, rule, 'source');
    return (visit) => writeSource(visit, undefined);
  }
  const read =
    rule.type === 'set'
      ? field.inLanguage[rule.valueTemplateType](rule, 'valueTemplate')
      : field.given(field.reader, rule, 'source');
  const writeSource = rule.type === 'move' ? field.writer(rule, 'source') : undefined;
  const write = field.given(field.writer, rule, 'destination');
  return (visit) => {
    const value = read(visit);
    // First, as the destination may lie within the source.
    writeSource?.(visit, undefined);
    write(visit, value);
  };
}
