import type * as z from 'zod';
import { reads, type ScopeRule, writes } from '../access/scopes.ts';
import { type Audited, deleted } from '../audit-logs/audit.ts';
import type { Platform } from '../platform.ts';
import type { ListQuery, Page } from './lists.ts';
import type { Presenter } from './replies.ts';
import { applicationRoute, type InApplication, type Input, type Route } from './route.ts';

type Handler<Result, Query = unknown, Body = unknown> = (
  input: Input<Query, Body> & InApplication,
  platform: Platform,
) => Promise<Result>;

type Action = 'list' | 'post' | 'get' | 'patch' | 'delete';

interface Resource<Item extends { id: string }, Query, Post, Patch> {
  /** In the singular, as scopes name it. */
  scope: string;
  audited: Audited;
  presenter: Presenter<Item>;
  /** Those that differ from plain reading and writing. */
  rules?: Partial<Record<Action, ScopeRule>>;
  listQuery: z.ZodType<Query>;
  itemQuery?: z.ZodType;
  postBody: z.ZodType<Post>;
  patchBody: z.ZodType<Patch>;
  list: Handler<Page<Item>, Query>;
  get: Handler<Item>;
  /** `once` holds the secrets that only this answer shows. */
  create: Handler<{ item: Item; once?: object }, unknown, Post>;
  /** Both are called only after `get` has found the item. */
  patch: Handler<Item, unknown, Patch>;
  remove: Handler<unknown>;
}

/** The five routes of a resource within an application. A body's schema has no defaults, or a PATCH would reset what it leaves out. */
export function resourceRoutes<Item extends { id: string }, Query extends ListQuery, Post, Patch>(
  resource: Resource<Item, Query, Post, Patch>,
): Route[] {
  const { scope, audited: changes, presenter, rules = {} } = resource;
  const { type, segment, schema: reply } = presenter;
  const collection = `/${segment}`;
  const path = `${collection}/{${type}Id}`;
  const present = (item: Item, { request, parent, application }: Input & InApplication): object =>
    presenter.item({ ...item, applicationId: application.id }, request, parent);
  return [
    applicationRoute({
      method: 'GET',
      path: collection,
      summary: `List ${segment}`,
      rule: rules.list ?? reads(`${scope}s.get`),
      query: resource.listQuery,
      reply: presenter.listSchema,
      async handle(input, platform) {
        const applicationId = input.application.id;
        const page = await resource.list(input, platform);
        const items = page.items.map((item) => ({ ...item, applicationId }));
        return { ...presenter.list({ ...page, items }, input.request, input.parent), applicationId };
      },
    }),
    applicationRoute({
      method: 'POST',
      path: collection,
      summary: `Add to the ${segment}`,
      rule: rules.post ?? writes(`${scope}s.post`),
      changes,
      body: resource.postBody,
      status: 201,
      reply,
      async handle(input, platform) {
        const { item, once } = await resource.create(input, platform);
        return { ...present(item, input), ...once };
      },
    }),
    applicationRoute({
      method: 'GET',
      path,
      summary: `Read one of the ${segment}`,
      rule: rules.get ?? reads(`${scope}.get`),
      query: resource.itemQuery,
      reply,
      handle: async (input, platform) => present(await resource.get(input, platform), input),
    }),
    applicationRoute({
      method: 'PATCH',
      path,
      summary: `Change one of the ${segment}`,
      rule: rules.patch ?? writes(`${scope}.patch`),
      changes,
      body: resource.patchBody,
      reply,
      async handle(input, platform) {
        await resource.get(input, platform);
        return present(await resource.patch(input, platform), input);
      },
    }),
    applicationRoute({
      method: 'DELETE',
      path,
      summary: `Delete one of the ${segment}`,
      rule: rules.delete ?? writes(`${scope}.delete`),
      changes,
      async handle(input, platform) {
        const item = await resource.get(input, platform);
        await resource.remove(input, platform);
        return deleted(item);
      },
    }),
  ];
}
