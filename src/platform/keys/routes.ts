import * as z from 'zod';
import { Refusal } from '../../support/refusal.ts';
import { newSecret } from '../../support/secrets.ts';
import { jsonParameter, status } from '../base/fields.ts';
import { homeOf } from '../base/home.ts';
import { listQuery, pageInSlices } from '../base/lists.ts';
import { compileQuery, type QueryFields } from '../base/query-language.ts';
import { Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import { type AccessKey, KEY_SCOPE, keyFields, newKey } from './key.ts';

const FIELDS: QueryFields<AccessKey> = {
  id: { id: (key) => key.id },
  creationDate: { date: (key) => key.creationDate },
  lastUpdated: { date: (key) => key.lastUpdated },
  status: { text: (key) => key.status },
  key: { text: (key) => key.key },
  name: { text: (key) => key.name },
  description: { text: (key) => key.description },
  deviceIds: { id: (key) => key.deviceIds },
  deviceTags: { tags: (key) => key.deviceTags ?? [] },
  filterType: { text: (key) => key.filterType },
  pubTopics: { text: (key) => key.pubTopics },
  subTopics: { text: (key) => key.subTopics },
  addressFilterType: { text: (key) => key.addressFilterType },
  addresses: { text: (key) => key.addresses },
};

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
  listQuery: listQuery(['key', 'status', 'name'], [], true).safeExtend({ query: jsonParameter(z.unknown()) }),
  postBody: keyFields,
  patchBody: keyFields.omit({ deviceIds: true, deviceTags: true }).extend({ status: status.optional() }),

  async list({ application, query }, { keys }) {
    const test = compileQuery(query.query, FIELDS);
    return { ...(await pageInSlices(await keys.all(application.id), query, { test })), query: query.query };
  },

  get: ({ application, id }, { keys }) => keys.get(application.id, id),

  async create({ application, caller, body }, { keys, devices, scopes }) {
    scopes.requireWithin(KEY_SCOPE, caller.scope);
    const known = new Set((await devices.some(application.id, body.deviceIds ?? [])).map(({ id }) => id));
    const unknown = body.deviceIds?.find((id) => !known.has(id));
    if (unknown) throw new Refusal(400, `deviceIds: ${unknown} is no device of this application`);
    const secret = newSecret();
    const item = await keys.add(application.id, newKey(body, newStamps(), secret));
    return { item, once: { secret } };
  },

  patch: ({ application, caller, id, body }, { keys, callers, scopes }) =>
    callers.changeRights(homeOf(application), () =>
      keys.change(application.id, id, (stored) => {
        const isReactivated = body.status === 'active' && stored.status !== 'active';
        if (isReactivated || body.addressFilterType || body.addresses)
          scopes.requireWithin(KEY_SCOPE, caller.scope);
        return touched({ ...stored, ...body });
      }),
    ),

  remove: ({ application, id }, { removal }) =>
    removal.remove({ orgId: application.orgId, applicationId: application.id, keyId: id }),
});
