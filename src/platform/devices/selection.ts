import * as z from 'zod';
import { id, jsonParameter, mapOf, tagSelectors } from '../base/fields.ts';
import { filterInSlices } from '../base/filter-in-slices.ts';
import { compileQuery, hasTag, type QueryFields, type Test } from '../base/query-language.ts';
import type { ResourceStore } from '../base/resource-store.ts';
import { connectionTimesOf } from '../connections/connection.ts';
import type { AccessKey } from '../keys/key.ts';
import { type Device, isGateway } from './device.ts';
import { ancestorsAmong } from './relatives.ts';

export const queryObject = mapOf(z.unknown());
/** A device query in a URL. JSON's null is no query. */
export const queryParameter = jsonParameter(z.preprocess((query) => query ?? {}, queryObject));

export const selectorFields = z.strictObject({
  deviceIds: z.array(id).max(1000).optional(),
  deviceTags: tagSelectors.optional(),
  deviceQuery: queryObject.optional(),
});
export type Selector = z.infer<typeof selectorFields>;

const FIELDS: QueryFields<Device> = {
  id: { id: (device) => device.id },
  name: { text: (device) => device.name },
  deviceClass: { text: (device) => device.deviceClass },
  gatewayId: { id: (device) => device.gatewayId },
  parentId: { id: (device) => device.parentId },
  attributeName: { text: (device) => attributeNames(device) },
  connectionStatus: { text: connectionStatus },
  tags: { tags: (device) => device.tags },
  creationDate: { date: (device) => device.creationDate },
  lastUpdated: { date: (device) => device.lastUpdated },
  connectedAt: { date: (device) => connectionTimesOf(device).connectedAt },
  disconnectedAt: { date: (device) => connectionTimesOf(device).disconnectedAt },
  // A deleted device is gone for good.
  deletedAt: { date: () => undefined },
};

/** The application's devices that the selector names. Ids alone cost no scan. */
export async function selectDevices(
  devices: ResourceStore<Device>,
  applicationId: string,
  selector: Selector = {},
): Promise<Device[]> {
  const { deviceIds, deviceTags, deviceQuery: query } = selector;
  if (deviceIds && !deviceTags?.length && !query) return devices.some(applicationId, deviceIds);
  const all = await devices.all(applicationId);
  return filterInSlices(all, selectedBy(selector, all));
}

/** `ancestorId` can be asked for only if `all` of the application's devices are given. */
export function deviceQuery(query: unknown, all?: Device[]): Test<Device> {
  return compileQuery(query, all ? { ...FIELDS, ancestorId: { id: ancestorsAmong(all) } } : FIELDS);
}

/** The union of what is given. With nothing given it is every device, but an empty list selects none. */
export function selectedBy(
  { deviceIds, deviceTags, deviceQuery: query }: Selector,
  all?: Device[],
): Test<Device> {
  if (!deviceIds && !deviceTags && !query) return () => true;
  const ids = new Set(deviceIds);
  const matches = query && deviceQuery(query, all);
  return (device) =>
    Boolean(ids.has(device.id) || deviceTags?.some((tag) => hasTag(device.tags, tag)) || matches?.(device));
}

export function isRestricted({ deviceIds = [], deviceTags = [] }: AccessKey): boolean {
  return deviceIds.length + deviceTags.length > 0;
}

export function coveredBy(key: AccessKey | undefined): Test<Device> {
  return key && isRestricted(key) ? selectedBy(key) : () => true;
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

export function tagsByKey({ tags }: Pick<Device, 'tags'>): Record<string, string[]> {
  const valuesOf = (key: string): string[] => tags.filter((tag) => tag.key === key).map(({ value }) => value);
  return Object.fromEntries(tags.map(({ key }) => [key, valuesOf(key)]));
}
