import * as z from 'zod';
import type { Call } from '../../http/api.ts';
import { validate } from '../../http/input.ts';
import { json } from '../../http/messages.ts';
import * as liveFields from '../../live/api/fields.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { memoize } from '../../support/memoize.ts';
import { Refusal } from '../../support/refusal.ts';
import { id } from '../base/fields.ts';
import { found, OK, okReply } from '../base/replies.ts';
import type { Route } from '../base/route.ts';
import { iso } from '../base/times.ts';
import type { Platform } from '../platform.ts';
import { adminRoute, auditChange, inApplication, prefix, text } from './admin-routes.ts';
import type { Link } from './link.ts';
import { ruleRoutes } from './rule-routes.ts';

const AT_ONCE = 8;
const linkParams = z.object({ deviceId: liveFields.deviceId });
const linkReply = z.object({
  hubDeviceId: text,
  ...inApplication,
  deviceId: id,
  deviceName: text.optional(),
  rule: text.optional(),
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
      await auditChange(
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
      await auditChange(
        call,
        link.home,
        { resource: 'link', action: 'delete', type: 'Device', result: { id: link.deviceId } },
        platform,
      );
      return json(OK);
    },
  }),
  ...ruleRoutes,
];

async function linkIn({ params }: Pick<Call, 'params'>, { links }: Platform): Promise<Link> {
  return found(await links.store.get(validate(linkParams, params).deviceId), 'Link');
}

function showLinks(links: Link[], { applications, devices }: Platform): Promise<z.infer<typeof linkReply>[]> {
  const applicationsOf = memoize((orgId) => memoize((id) => applications.find(orgId, id)));
  return mapConcurrently(
    links,
    AT_ONCE,
    async ({ hubDeviceId, home: { orgId, applicationId }, deviceId, since, madeAt = since, rule }) => ({
      hubDeviceId,
      applicationId,
      applicationName: (await applicationsOf(orgId)(applicationId))?.name,
      deviceId,
      deviceName: (await devices.find(applicationId, deviceId))?.name,
      rule,
      creationDate: iso(madeAt),
    }),
  );
}
