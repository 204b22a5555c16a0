import * as z from 'zod';
import { requireAdmin } from '../../http/admin-key.ts';
import { type Call, type Operation, operationsOn } from '../../http/api.ts';
import { validate } from '../../http/input.ts';
import { json } from '../../http/messages.ts';
import * as liveFields from '../../live/api/fields.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { memoize } from '../../support/memoize.ts';
import { Refusal } from '../../support/refusal.ts';
import { audit } from '../audit-logs/audit.ts';
import { id } from '../base/fields.ts';
import type { Home } from '../base/home.ts';
import { refuseIgnoredNarrowing } from '../base/narrowing-parameters.ts';
import { found, OK, okReply } from '../base/replies.ts';
import type { Route } from '../base/route.ts';
import { iso } from '../base/times.ts';
import type { Platform } from '../platform.ts';
import type { Link, LinkRule } from './link.ts';

const AT_ONCE = 8;
const OPERATOR = {
  source: { sourceType: 'public', sourceId: '0'.repeat(24), sourceName: 'Admin key' },
} as const;

const text = z.string();
const prefix = text.max(LIMITS.deviceIdLength);
const linkParams = z.object({ deviceId: liveFields.deviceId });
const ruleParams = z.object({ name: liveFields.fleetName });
const inApplication = { applicationId: id, applicationName: text.optional(), creationDate: text };
const linkReply = z.object({
  hubDeviceId: text,
  ...inApplication,
  deviceId: id,
  deviceName: text.optional(),
  rule: text.optional(),
});
const ruleReply = z.object({
  name: text,
  prefix: text,
  ...inApplication,
  deviceRecipeId: id,
  deviceRecipeName: text.optional(),
});
/** Where a path has `-`. */
const idInQuery = z.object({ deviceId: text.optional() });

export const linkRoutes: Route[] = [
  adminRoute({
    method: 'GET',
    path: '/platform/links',
    summary: "List links, in order of the hub device's id",
    query: z.object({ ...liveFields.paging, prefix: prefix.optional() }),
    responses: {
      200: {
        description: 'One page',
        schema: z.object({ links: z.array(linkReply), cursor: text.optional() }),
      },
    },
    async handle({ query }, platform) {
      const { limit, cursor, prefix } = query();
      const links: Link[] = [];
      for await (const link of platform.links.store.scan({
        prefix,
        after: liveFields.decodeCursor(cursor),
      })) {
        if (links.push(link) > limit) break;
      }
      const page = links.slice(0, limit);
      return json({
        links: await showLinks(page, platform),
        cursor: links.length > limit ? liveFields.encodeCursor(page.at(-1)?.hubDeviceId) : undefined,
      });
    },
  }),
  adminRoute({
    method: 'GET',
    path: '/platform/links/{deviceId}',
    summary: "Read a hub device's link",
    query: idInQuery,
    responses: { 200: { description: 'The link', schema: linkReply }, 404: 'It has none' },
    handle: async (call, platform) => json((await showLinks([await linkIn(call, platform)], platform))[0]),
  }),
  adminRoute({
    method: 'PUT',
    path: '/platform/links/{deviceId}',
    summary: 'Link a device of the IoT Hub or Event Hub to a platform device',
    query: idInQuery,
    body: z.strictObject({ applicationId: id, deviceId: id }),
    responses: {
      200: { description: 'Linked', schema: linkReply },
      404: 'The application has no such device',
      409: 'The platform device is linked to another hub device',
    },
    async handle(call, platform) {
      const { callers, applications, devices, links } = platform;
      const hubDeviceId = validate(linkParams, call.params).deviceId;
      const body = await call.body();
      if (await callers.homeOf(hubDeviceId))
        throw new Refusal(400, 'The path must name a device of the hub, not of the platform');
      const device = await devices.get(body.applicationId, body.deviceId);
      const home = found(await callers.homeOf(device.id), 'Device');
      found(await applications.find(home.orgId, home.applicationId), 'Application');
      const [shown] = await showLinks([await links.link(hubDeviceId, home, device.id)], platform);
      await log(
        call,
        home,
        { resource: 'link', action: 'put', type: 'Device', result: device, body },
        platform,
      );
      return json(shown);
    },
  }),
  adminRoute({
    method: 'DELETE',
    path: '/platform/links/{deviceId}',
    summary: 'Unlink a hub device, and keep rules from linking it again',
    query: idInQuery,
    responses: { 200: { description: 'Unlinked', schema: okReply }, 404: 'It has no link' },
    async handle(call, platform) {
      const link = await linkIn(call, platform);
      await platform.links.unlink(link);
      await log(
        call,
        link.home,
        { resource: 'link', action: 'delete', type: 'Device', result: { id: link.deviceId } },
        platform,
      );
      return json(OK);
    },
  }),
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
      await log(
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
      await log(
        call,
        rule.home,
        { resource: 'linkRule', action: 'delete', type: 'DeviceRecipe', result },
        platform,
      );
      return json(OK);
    },
  }),
];

/** A link shows a hub device's data to an application, so no token of the platform may make one. */
function adminRoute<Path extends string, Query = unknown, Body = unknown>(
  route: Omit<Operation<Platform, Path, Query, Body>, 'security'>,
): Route {
  return operationsOn<Platform>()<Path, Query, Body>({
    ...route,
    security: ['adminKey'],
    responses: {
      400: 'A field is invalid, or a limit is reached',
      401: 'The admin key is missing or wrong',
      ...route.responses,
    },
    async handle(call, platform) {
      requireAdmin(call.request, platform.live.settings);
      refuseIgnoredNarrowing(call.request, route.query);
      return route.handle(call, platform);
    },
  });
}

async function linkIn({ params }: Pick<Call, 'params'>, { links }: Platform): Promise<Link> {
  return found(await links.store.get(validate(linkParams, params).deviceId), 'Link');
}

async function ruleIn({ params }: Pick<Call, 'params'>, { links }: Platform): Promise<LinkRule> {
  const { name } = validate(ruleParams, params);
  return found(
    (await links.store.rules()).find((rule) => rule.name === name),
    'Link rule',
  );
}

function showLinks(links: Link[], { applications, devices }: Platform): Promise<z.infer<typeof linkReply>[]> {
  const applicationsOf = memoize((orgId) => memoize((id) => applications.find(orgId, id)));
  return mapConcurrently(
    links,
    AT_ONCE,
    async ({ hubDeviceId, home: { orgId, applicationId }, deviceId, since, rule }) => ({
      hubDeviceId,
      applicationId,
      applicationName: (await applicationsOf(orgId)(applicationId))?.name,
      deviceId,
      deviceName: (await devices.find(applicationId, deviceId))?.name,
      rule,
      creationDate: iso(since),
    }),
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

interface Change {
  resource: 'link' | 'linkRule';
  action: 'put' | 'delete';
  type: 'Device' | 'DeviceRecipe';
  result: { id: string; name?: string };
  body?: unknown;
}

/** In the log of the application's owner, who should be able to see where its devices' data comes from. */
async function log(
  { request, params }: Pick<Call, 'request' | 'params'>,
  home: Home,
  change: Change,
  platform: Platform,
): Promise<void> {
  const application = await platform.applications.find(home.orgId, home.applicationId);
  if (!application) return;
  const {
    type,
    result: { id, name },
    body,
  } = change;
  await audit(
    {
      request,
      params,
      application,
      caller: OPERATOR,
      rule: change,
      type,
      result: { id, name },
      body,
      status: 200,
    },
    platform,
  );
}
