import * as z from 'zod';
import { id, mapOf, tagSelectors } from '../base/fields.ts';
import { compileQuery, hasTag, type QueryFields, type Test } from '../base/query-language.ts';
import type { AccessKey } from '../keys/key.ts';
import type { Device } from './device.ts';

export const selectorFields = z.strictObject({
  deviceIds: z.array(id).max(1000).optional(),
  deviceTags: tagSelectors.optional(),
  deviceQuery: mapOf(z.unknown()).optional(),
});
export type Selector = z.infer<typeof selectorFields>;

const FIELDS: QueryFields<Device> = {
  id: { text: (device) => device.id },
  name: { text: (device) => device.name },
  deviceClass: { text: (device) => device.deviceClass },
  gatewayId: { text: (device) => device.gatewayId },
  parentId: { text: (device) => device.parentId },
  attributeName: { text: (device) => attributeNames(device) },
  connectionStatus: { text: connectionStatus },
  tags: { tags: (device) => device.tags },
  creationDate: { date: (device) => device.creationDate },
  lastUpdated: { date: (device) => device.lastUpdated },
};

export function deviceQuery(query: unknown): Test<Device> {
  return compileQuery(query, FIELDS);
}

/** The union of what is given. With nothing given it is every device, but an empty list selects none. */
export function selectedBy({ deviceIds, deviceTags, deviceQuery: query }: Selector): Test<Device> {
  if (!deviceIds && !deviceTags && !query) return () => true;
  const ids = new Set(deviceIds);
  const matches = query && deviceQuery(query);
  return (device) =>
    Boolean(ids.has(device.id) || deviceTags?.some((tag) => hasTag(device.tags, tag)) || matches?.(device));
}

export function isRestricted({ deviceIds = [], deviceTags = [] }: AccessKey): boolean {
  return deviceIds.length + deviceTags.length > 0;
}

export function coveredBy(key: AccessKey | undefined): Test<Device> {
  return key && isRestricted(key) ? selectedBy(key) : () => true;
}

export function isGateway({ deviceClass }: Device): boolean {
  return deviceClass === 'gateway' || deviceClass === 'edgeCompute';
}

export function connectsItself({ deviceClass }: Device): boolean {
  return deviceClass !== 'peripheral' && deviceClass !== 'floating';
}

export function speaksFor(speaker: Device, device: Device): boolean {
  const isItsPeripheral = device.deviceClass === 'peripheral' && device.gatewayId === speaker.id;
  return (
    speaker.id === device.id || (isGateway(speaker) && (isItsPeripheral || device.deviceClass === 'floating'))
  );
}

export function connectionStatus({ connectionInfo: { connected } }: Device): string {
  if (connected === null) return 'unknown';
  return connected ? 'connected' : 'disconnected';
}

/** The device's attributes, or those of them that are wanted. */
export function attributeNames({ attributes }: Pick<Device, 'attributes'>, wanted?: string[]): string[] {
  return attributes.map(({ name }) => name).filter((name) => !wanted?.length || wanted.includes(name));
}

export function tagsByKey({ tags }: Device): Record<string, string[]> {
  const valuesOf = (key: string): string[] => tags.filter((tag) => tag.key === key).map(({ value }) => value);
  return Object.fromEntries(tags.map(({ key }) => [key, valuesOf(key)]));
}
