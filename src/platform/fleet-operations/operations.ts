import * as z from 'zod';
import { Refusal } from '../../support/refusal.ts';
import { withAttribute, withEditedAttribute, withoutAttribute } from '../attributes/edits.ts';
import type { Rename } from '../attributes/move-history.ts';
import { description, id, identifier, name } from '../base/fields.ts';
import type { Tag } from '../base/query-language.ts';
import {
  type Attribute,
  attributeFields,
  type Device,
  deviceClass,
  deviceFields,
  MAX_TAGS,
  tag,
} from '../devices/device.ts';

const set = z.strictObject({ operation: z.literal('set') });
const setOfAttribute = set.extend({ attributeName: identifier });
const remove = z.strictObject({ operation: z.literal('remove') });
const removeOfAttribute = remove.extend({ attributeName: identifier });

const operation = z.discriminatedUnion('operation', [
  z.discriminatedUnion('target', [
    set.extend({ target: z.literal('name'), value: name }),
    set.extend({ target: z.literal('description'), value: description }),
    set.extend({ target: z.literal('deviceClass'), value: deviceClass }),
    set.extend({ target: z.enum(['gatewayId', 'parentId']), value: id }),
    set.extend({ target: z.literal('systemInterval'), value: deviceFields.shape.systemInterval.unwrap() }),
    set.extend({ target: z.literal('keepDuplicates'), value: z.boolean() }),
    set.extend({ target: z.literal('tag'), value: tag }),
    setOfAttribute.extend({ target: z.literal('attributeTag'), value: tag }),
    setOfAttribute.extend({ target: z.literal('attributeDescription'), value: description }),
    setOfAttribute.extend({
      target: z.literal('attributeContentType'),
      value: attributeFields.shape.contentType.unwrap(),
    }),
    setOfAttribute.extend({ target: z.literal('attributeName'), value: identifier }),
  ]),
  z.discriminatedUnion('target', [
    remove.extend({ target: z.enum(['description', 'parentId']) }),
    remove.extend({ target: z.literal('tag'), tagKey: identifier }),
    removeOfAttribute.extend({ target: z.enum(['attribute', 'attributeDescription']) }),
    removeOfAttribute.extend({ target: z.literal('attributeTag'), tagKey: identifier }),
  ]),
  // Older clients name the target `attributeSystem` for an attribute of a system.
  z.strictObject({
    operation: z.literal('add'),
    target: z.enum(['attribute', 'attributeSystem']),
    value: attributeFields,
  }),
]);
export type Operation = z.infer<typeof operation>;

export const operations = z
  .array(operation)
  .min(1)
  .max(25)
  .refine(isRepeatable, 'must not add, remove or rename again a name that a rename involves');

export function applyOperations(device: Device, all: Operation[]): Device {
  return all.reduce((current, each) => {
    if (each.operation === 'add') return withAttribute(current, each.value);
    return each.operation === 'set' ? applySet(current, each) : applyRemove(current, each);
  }, device);
}

export function renamesIn(all: Operation[]): Rename[] {
  return all.flatMap((each) =>
    each.target === 'attributeName' && each.attributeName !== each.value
      ? { from: each.attributeName, to: each.value }
      : [],
  );
}

/** Removing `b` and renaming `a` to `b` would, done twice, remove what was renamed. */
function isRepeatable(all: Operation[]): boolean {
  const renamed = renamesIn(all).flatMap(({ from, to }) => [from, to]);
  const addedOrRemoved = all.flatMap((each) => {
    if (each.operation === 'add') return each.value.name;
    return each.target === 'attribute' ? each.attributeName : [];
  });
  return new Set(renamed).size === renamed.length && !addedOrRemoved.some((each) => renamed.includes(each));
}

function applySet(device: Device, change: Extract<Operation, { operation: 'set' }>): Device {
  if (change.target === 'tag') return { ...device, tags: withTag(device.tags, change.value) };
  if (!('attributeName' in change)) return { ...device, [change.target]: change.value };
  return withEditedAttribute(device, change.attributeName, (attribute) => {
    if (change.target === 'attributeTag')
      return withAttributeTags(attribute, (tags) => withTag(tags, change.value));
    if (change.target === 'attributeName') return { ...attribute, name: change.value };
    const field = change.target === 'attributeDescription' ? 'description' : 'contentType';
    return { ...attribute, [field]: change.value };
  });
}

function applyRemove(device: Device, change: Extract<Operation, { operation: 'remove' }>): Device {
  if (change.target === 'tag') return { ...device, tags: withoutTag(device.tags, change.tagKey) };
  if (!('attributeName' in change)) return without(device, change.target);
  if (change.target === 'attribute') return withoutAttribute(device, change.attributeName);
  return withEditedAttribute(device, change.attributeName, (attribute) => {
    if (change.target !== 'attributeTag') return without(attribute, 'description');
    if (!attribute.attributeTags) return attribute;
    return withAttributeTags(attribute, (tags) => withoutTag(tags, change.tagKey));
  });
}

/** It takes the place of every tag with its key. */
function withTag(tags: Tag[], added: Tag): Tag[] {
  const others = withoutTag(tags, added.key);
  if (others.length >= MAX_TAGS) throw new Refusal(400, `Tags are limited to ${MAX_TAGS}`);
  const place = tags.findIndex(({ key }) => key === added.key);
  return others.toSpliced(place < 0 ? others.length : place, 0, added);
}

function withoutTag(tags: Tag[], key: string): Tag[] {
  return tags.filter((each) => each.key !== key);
}

function withAttributeTags(attribute: Attribute, edit: (tags: Tag[]) => Tag[]): Attribute {
  const tags = Object.entries(attribute.attributeTags ?? {}).map(([key, value]) => ({ key, value }));
  return {
    ...attribute,
    attributeTags: Object.fromEntries(edit(tags).map(({ key, value }) => [key, value])),
  };
}

function without<Item extends object>(item: Item, field: keyof Item): Item {
  const rest = { ...item };
  delete rest[field];
  return rest;
}
