import * as field from '../run/fields.ts';
import { nodeType, twoWay } from '../run/node-type.ts';

export const conditionalNode = nodeType({ expression: field.source }, (config) => {
  const holds = field.given(field.expression, config, 'expression');
  return twoWay((visit) => Boolean(holds(visit)));
});
