import { Refusal } from '../../support/refusal.ts';
import { fingerprint, newSecret } from '../../support/secrets.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import type { Webhook } from './webhook.ts';
import { webhookFields } from './webhook.ts';

/** A fast hash, as it is checked at every call. Undefined for no password. */
export function hashOfPassword(webhookId: string, password: string | undefined): string | undefined {
  return password ? fingerprint(`${webhookId}:${password}`) : undefined;
}

export const webhookRoutes = resourceRoutes({
  scope: 'webhook',
  audited: 'Webhook',
  presenter: new Presenter<Webhook>(
    'webhook',
    'webhooks',
    webhookFields.omit({ basicAuthPassword: true }),
    ({ passwordHash: _hash, orgId: _orgId, ...webhook }) => webhook,
  ),
  listQuery: listQuery(['name']),
  postBody: webhookFields,
  patchBody: webhookFields.partial(),

  list: async ({ application, query }, { webhooks }) => pageOf(await webhooks.all(application.id), query),

  get: ({ application, id }, { webhooks }) => webhooks.get(application.id, id),

  async create({ application, body: { basicAuthPassword, ...fields } }, { webhooks }) {
    const stamps = newStamps();
    const item = await webhooks.add(application.id, {
      enabled: true,
      responseCode: 200,
      verificationType: 'none',
      ...fields,
      ...stamps,
      orgId: application.orgId,
      // It says where its record is, so a call needs no index.
      token: application.id + stamps.id + newSecret(),
      passwordHash: hashOfPassword(stamps.id, basicAuthPassword),
    });
    return { item, once: { basicAuthPassword } };
  },

  patch: ({ application, id, body: { basicAuthPassword, ...fields } }, { webhooks }) =>
    webhooks.change(application.id, id, (stored) => {
      const passwordHash =
        basicAuthPassword === undefined ? stored.passwordHash : hashOfPassword(id, basicAuthPassword);
      return touched({ ...stored, ...fields, passwordHash });
    }),

  async remove({ application, id, request }, { webhooks, flows }) {
    if (request.query.get('includeWorkflows')?.toLowerCase() === 'true') {
      const using = (await flows.records.flows.all(application.id)).find(({ triggers }) =>
        triggers.some(({ type, key }) => type === 'webhook' && key === id),
      );
      if (using)
        throw new Refusal(400, `includeWorkflows: is not supported; delete the workflow ${using.id} first`);
    }
    await webhooks.remove(application.id, id);
  },
});
