import { randomBytes } from 'node:crypto';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint, newSecret } from '../../support/secrets.ts';
import { status } from '../base/fields.ts';
import { homeOf } from '../base/home.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import type { AccessKey } from './key.ts';
import { keyFields } from './key.ts';

/** A key yields tokens with this scope, so only those who hold as much may make one or open one up. */
const YIELDS = ['all.Device'];

/** A key's text begins with its id. */
export function keyIdOf(key: string): string {
  return key.slice(0, 24);
}

export const keyRoutes = resourceRoutes({
  scope: 'applicationKey',
  audited: 'ApplicationKey',
  presenter: new Presenter<AccessKey>(
    'applicationKey',
    'keys',
    keyFields,
    ({ secretHash: _, ...key }) => key,
  ),
  listQuery: listQuery(['key', 'status', 'name'], [], true),
  postBody: keyFields,
  patchBody: keyFields.omit({ deviceIds: true, deviceTags: true }).extend({ status: status.optional() }),

  list: async ({ application, query }, { keys }) => pageOf(await keys.all(application.id), query),

  get: ({ application, id }, { keys }) => keys.get(application.id, id),

  async create({ application, caller, body }, { keys, devices, scopes }) {
    scopes.requireWithin(YIELDS, caller.scope);
    const known = new Set((await devices.some(application.id, body.deviceIds ?? [])).map(({ id }) => id));
    const unknown = body.deviceIds?.find((id) => !known.has(id));
    if (unknown) throw new Refusal(400, `deviceIds: ${unknown} is no device of this application`);
    const stamps = newStamps();
    const secret = newSecret();
    const item = await keys.add(application.id, {
      deviceIds: [],
      deviceTags: [],
      filterType: 'all',
      pubTopics: [],
      subTopics: [],
      addressFilterType: 'all',
      addresses: [],
      ...body,
      ...stamps,
      key: stamps.id + randomBytes(4).toString('hex'),
      secretHash: fingerprint(secret),
      status: 'active',
    });
    return { item, once: { secret } };
  },

  patch: ({ application, caller, id, body }, { keys, callers, scopes }) =>
    callers.changeRights(homeOf(application), () =>
      keys.change(application.id, id, (stored) => {
        const isReactivated = body.status === 'active' && stored.status !== 'active';
        if (isReactivated || body.addressFilterType || body.addresses)
          scopes.requireWithin(YIELDS, caller.scope);
        return touched({ ...stored, ...body });
      }),
    ),

  remove: ({ application, id }, { removal }) =>
    removal.remove({ orgId: application.orgId, applicationId: application.id, keyId: id }),
});
