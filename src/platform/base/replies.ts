import * as z from 'zod';
import { json, type Reply, type Request } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint } from '../../support/secrets.ts';
import type { Page } from './lists.ts';

export const OK = { success: true };
export const okReply = z.object({ success: z.literal(true) });
export const jobReply = okReply.extend({ jobQueued: z.literal(true), jobId: z.string() });
export const errorReply = z.object({ type: z.string(), message: z.string() });

const ERROR_TYPES: Record<number, string> = {
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'NotFound',
  405: 'MethodNotAllowed',
  410: 'Gone',
  429: 'RateLimited',
  501: 'NotImplemented',
};

export function describeRefusal({ status, message }: Refusal): Reply {
  const type = ERROR_TYPES[status] ?? (status < 500 ? 'Validation' : 'ServerError');
  return json({ type, message: status === 429 ? 'Over rate limit, request throttled' : message }, status);
}

export function found<Item>(item: Item | undefined, label: string): Item {
  if (item === undefined) throw new Refusal(404, `${label} was not found`);
  return item;
}

/** How one type of resource appears on the wire. */
export class Presenter<Item extends { id: string }> {
  readonly schema: z.ZodType;
  readonly listSchema: z.ZodType;

  constructor(
    readonly type: string,
    /** The collection's last path segment. */
    readonly segment: string,
    fields: z.ZodObject,
    /** What callers see of a stored item. */
    private readonly show: (item: Item, request: Request) => object = (item) => item,
  ) {
    const text = z.string();
    const number = z.int();
    const stamps = { id: text, [`${type}Id`]: text, creationDate: text, lastUpdated: text };
    this.schema = z.looseObject({ ...z.object(fields.shape).partial().shape, ...stamps });
    const paging = { count: number, totalCount: number, page: number, perPage: number };
    this.listSchema = z.looseObject({ items: z.array(this.schema), ...paging });
  }

  /** `parent` is the path above the collection. */
  item(item: Item, request: Request, parent: string): object {
    const shown = { ...this.show(item, request), [`${this.type}Id`]: item.id };
    const collection = `${parent}/${this.segment}`;
    return {
      ...shown,
      _type: this.type,
      _etag: `"${fingerprint(JSON.stringify(shown))}"`,
      _links: links(request, parent, { self: `${collection}/${item.id}`, [`${this.type}s`]: collection }),
    };
  }

  list(page: Page<Item>, request: Request, parent: string): object {
    return {
      ...page,
      items: page.items.map((item) => this.item(item, request, parent)),
      _type: `${this.type}s`,
      _links: links(request, parent, { self: `${parent}/${this.segment}` }),
    };
  }
}

/** Paths are relative to the API's root, as the client's are. */
export function links({ query }: Request, parent: string, paths: Record<string, string>): object | undefined {
  if (query.get('_links')?.toLowerCase() === 'false') return undefined;
  const all = parent.startsWith('/applications/') ? { ...paths, application: parent } : paths;
  return Object.fromEntries(Object.entries(all).map(([name, href]) => [name, { href }]));
}
