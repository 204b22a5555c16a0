import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { fingerprint } from '../../support/secrets.ts';
import { isAddressRange } from '../base/addresses.ts';
import { description, id, name, tagSelectors } from '../base/fields.ts';
import type { Stamps } from '../base/resource-store.ts';

/** A key yields tokens with this scope, so only those who hold as much may make one or open one up. */
export const KEY_SCOPE = ['all.Device'];

const topics = z.array(z.string().min(1).max(1024)).max(100).optional();
export const keyFields = z.strictObject({
  name: name.optional(),
  description: description.optional(),
  deviceIds: z.array(id).max(1000).optional(),
  deviceTags: tagSelectors.optional(),
  filterType: z.enum(['all', 'none', 'whitelist', 'blacklist']).optional(),
  pubTopics: topics,
  subTopics: topics,
  addressFilterType: z.enum(['all', 'whitelist', 'blacklist']).optional(),
  addresses: z
    .array(z.string().refine(isAddressRange, 'must be an IP address or CIDR range'))
    .max(100)
    .optional(),
});

export interface AccessKey extends Stamps, z.infer<typeof keyFields> {
  key: string;
  secretHash: string;
  status: 'active' | 'inactive';
}

export function newKey(fields: z.infer<typeof keyFields>, stamps: Stamps, secret: string): AccessKey {
  return {
    deviceIds: [],
    deviceTags: [],
    filterType: 'all',
    pubTopics: [],
    subTopics: [],
    addressFilterType: 'all',
    addresses: [],
    ...fields,
    ...stamps,
    key: stamps.id + randomBytes(4).toString('hex'),
    secretHash: fingerprint(secret),
    status: 'active',
  };
}
