import { aggregatePoints } from '../../history/queries/aggregations.ts';
import type { Point } from '../../history/queries/query.ts';
import type { JsonObject } from '../../protocol/json.ts';
import type { Attribute, Device } from '../devices/device.ts';
import { attributeNames, selectedBy } from '../devices/selection.ts';

type ChildAttribute = NonNullable<NonNullable<Attribute['system']>['childAttributes']>[number];

export interface Child {
  device: Device;
  latest: Map<string, Point>;
}

export function isCalculated({ deviceClass, attributes }: Device): boolean {
  return deviceClass === 'system' && attributes.some((attribute) => sourcesOf(attribute).length > 0);
}

/** The attributes of a child that the system draws on. */
export function wantedOf(child: Device, { attributes }: Device): string[] {
  return [...new Set(attributes.flatMap((attribute) => namesFor(attribute, child)))];
}

/** An attribute for which no child has a value is left out. */
export function calculate({ attributes }: Device, children: Child[]): JsonObject {
  return Object.fromEntries(
    attributes.flatMap((attribute) => {
      const points = children.flatMap(({ device, latest }) =>
        namesFor(attribute, device).flatMap((name) => latest.get(name) ?? []),
      );
      const fallback = attribute.dataType === 'number' ? 'MEAN' : 'LAST';
      const value = aggregatePoints(points, attribute.system?.aggregation ?? fallback);
      return value === undefined ? [] : [[attribute.name, value]];
    }),
  );
}

function namesFor(attribute: Attribute, child: Device): string[] {
  const names = sourcesOf(attribute)
    .filter((source) => includes(source, child))
    .map(({ name }) => name);
  return names.length > 0 ? attributeNames(child, names) : [];
}

function includes({ mode, deviceIds = [], deviceTags = [] }: ChildAttribute, child: Device): boolean {
  return mode === 'all' || selectedBy({ deviceIds, deviceTags })(child) === (mode === 'whitelist');
}

function sourcesOf({ system }: Attribute): ChildAttribute[] {
  return system?.childAttributes ?? [];
}
