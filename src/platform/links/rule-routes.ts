import * as z from 'zod';
import type { Call } from '../../http/api.ts';
import { validate } from '../../http/input.ts';
import { json } from '../../http/messages.ts';
import * as liveFields from '../../live/api/fields.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { id } from '../base/fields.ts';
import { found, OK, okReply } from '../base/replies.ts';
import type { Route } from '../base/route.ts';
import { iso } from '../base/times.ts';
import type { Platform } from '../platform.ts';
import { adminRoute, auditChange, inApplication, prefix, text } from './admin-routes.ts';
import type { LinkRule } from './link.ts';

const AT_ONCE = 8;

const ruleParams = z.object({ name: liveFields.fleetName });
const ruleReply = z.object({
  name: text,
  prefix: text,
  ...inApplication,
  deviceRecipeId: id,
  deviceRecipeName: text.optional(),
});

export const ruleRoutes: Route[] = [
  adminRoute({
    method: 'GET',
    path: '/platform/link-rules',
    summary: 'List the rules that link hub devices by the start of their id',
    responses: { 200: { description: 'All of them', schema: z.object({ rules: z.array(ruleReply) }) } },
    async handle(_, platform) {
      return json({
        rules: await mapConcurrently(await platform.links.store.rules(), AT_ONCE, (rule) =>
          showRule(rule, platform),
        ),
      });
    },
  }),
  adminRoute({
    method: 'GET',
    path: '/platform/link-rules/{name}',
    summary: 'Read a link rule',
    responses: { 200: { description: 'The rule', schema: ruleReply }, 404: 'No such rule' },
    handle: async (call, platform) => json(await showRule(await ruleIn(call, platform), platform)),
  }),
  adminRoute({
    method: 'PUT',
    path: '/platform/link-rules/{name}',
    summary: 'Give each hub device whose id starts with a prefix a platform device, made from a recipe',
    body: z.strictObject({ prefix, applicationId: id, deviceRecipeId: id }),
    responses: {
      200: { description: 'Saved', schema: ruleReply.extend({ linked: z.int(), problem: text.optional() }) },
      404: 'The application has no such recipe',
      409: 'Another rule has this prefix',
    },
    async handle(call, platform) {
      const { name } = validate(ruleParams, call.params);
      const body = await call.body();
      const { prefix, applicationId, deviceRecipeId } = body;
      const recipe = found(await platform.recipes.find(applicationId, deviceRecipeId), 'Device recipe');
      const { home } = recipe;
      const { rule, ...outcome } = await platform.links.saveRule({ name, prefix, home, deviceRecipeId });
      const result = { id: recipe.id, name: recipe.name };
      await auditChange(
        call,
        home,
        { resource: 'linkRule', action: 'put', type: 'DeviceRecipe', result, body },
        platform,
      );
      return json({ ...(await showRule(rule, platform)), ...outcome });
    },
  }),
  adminRoute({
    method: 'DELETE',
    path: '/platform/link-rules/{name}',
    summary: 'Delete a link rule; the links that it has made stay',
    responses: { 200: { description: 'Deleted', schema: okReply }, 404: 'No such rule' },
    async handle(call, platform) {
      const rule = await ruleIn(call, platform);
      await platform.links.removeRules([rule]);
      const result = { id: rule.deviceRecipeId };
      await auditChange(
        call,
        rule.home,
        { resource: 'linkRule', action: 'delete', type: 'DeviceRecipe', result },
        platform,
      );
      return json(OK);
    },
  }),
];

async function ruleIn({ params }: Pick<Call, 'params'>, { links }: Platform): Promise<LinkRule> {
  const { name } = validate(ruleParams, params);
  return found(
    (await links.store.rules()).find((rule) => rule.name === name),
    'Link rule',
  );
}

async function showRule(
  { home: { orgId, applicationId }, since, ...rule }: LinkRule,
  platform: Platform,
): Promise<z.infer<typeof ruleReply>> {
  return {
    ...rule,
    applicationId,
    applicationName: (await platform.applications.find(orgId, applicationId))?.name,
    deviceRecipeName: (await platform.recipes.find(applicationId, rule.deviceRecipeId))?.name,
    creationDate: iso(since),
  };
}
