import * as z from 'zod';
import { reads } from '../access/scopes.ts';
import { identifier, listParameter } from '../base/fields.ts';
import { sortedByText } from '../base/lists.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../base/route.ts';
import { attributeFields, type Device, deviceClass } from '../devices/device.ts';
import { reachedDevices } from '../devices/reach.ts';
import { queryParameter } from '../devices/selection.ts';
import type { Platform } from '../platform.ts';

const MAX_NAMES = 1000;

const search = z.object({ query: queryParameter, startsWith: z.string().max(255).optional() });
type Search = Partial<z.infer<typeof search>>;
const texts = z.array(z.string());

export const nameRoutes: Route[] = [
  applicationRoute({
    method: 'GET',
    path: '/devices/attributeNames',
    summary: 'List the attribute names in use',
    rule: reads('devices.attributeNames'),
    query: search.extend({ dataType: listParameter(attributeFields.shape.dataType) }),
    reply: z.object({ attributeNames: texts }),
    async handle(input, platform) {
      const { dataType: types } = input.query;
      const attributes = (await searched(input, platform))
        .flatMap((device) => device.attributes)
        .filter(({ dataType }) => !types?.length || types.includes(dataType));
      const names = attributes.map(({ name }) => name);
      return { attributeNames: distinct(names, input.query) };
    },
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/deviceNames',
    summary: "List the devices' names",
    rule: reads('devices.deviceNames'),
    query: search,
    reply: z.object({ deviceSummary: z.array(z.object({ id: z.string(), name: z.string(), deviceClass })) }),
    async handle(input, platform) {
      const devices = first(await searched(input, platform), ({ name }) => name, input.query);
      return { deviceSummary: devices.map(({ id, name, deviceClass }) => ({ id, name, deviceClass })) };
    },
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/tagKeys',
    summary: 'List the tag keys in use',
    rule: reads('devices.tagKeys'),
    query: search,
    reply: z.object({ tagKeys: texts }),
    async handle(input, platform) {
      const keys = (await searched(input, platform)).flatMap(({ tags }) => tags.map(({ key }) => key));
      return { tagKeys: distinct(keys, input.query) };
    },
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/tagValues',
    summary: 'List the values that a tag has',
    rule: reads('devices.tagValues'),
    query: search.extend({ key: identifier }),
    reply: z.object({ tagKey: z.string(), tagValues: texts }),
    async handle(input, platform) {
      const { key: tagKey } = input.query;
      const tags = (await searched(input, platform)).flatMap((device) => device.tags);
      const values = tags.filter(({ key }) => key === tagKey).map(({ value }) => value);
      return { tagKey, tagValues: distinct(values, input.query) };
    },
  }),
];

function searched(input: Input<Search> & InApplication, platform: Platform): Promise<Device[]> {
  return reachedDevices(input, platform, { deviceQuery: input.query.query });
}

function distinct(all: string[], query: Search): string[] {
  return first([...new Set(all)], (text) => text, query);
}

function first<Item>(all: Item[], textOf: (item: Item) => string, { startsWith = '' }: Search): Item[] {
  const prefix = startsWith.toLowerCase();
  const matching = all.filter((item) => textOf(item).toLowerCase().startsWith(prefix));
  return sortedByText(matching, textOf).slice(0, MAX_NAMES);
}
