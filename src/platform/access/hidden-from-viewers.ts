import { isJsonObject } from '../../protocol/json.ts';
import { fingerprint } from '../../support/secrets.ts';
import { atLeast, type Role } from './roles.ts';

type Shown = Record<string, unknown>;

const HIDDEN_JSON = '"[hidden]"';
const HIDDEN_OF_HTTP_NODE = ['uriTemplate', 'headerInfo', 'authCredentials', 'bodyTemplate', 'bodyFields'];

/** By `_type`: what would let a member who may only read act after all, here or at another service. */
const HIDERS = new Map<unknown, (item: Shown) => Shown>([
  ['application', hideGlobals],
  ['flow', hideInFlow],
  ['flowVersion', hideInFlow],
  ['webhook', ({ token: _token, verificationCode: _code, basicAuthUsername: _name, ...rest }) => rest],
]);

/** An item or a list, as a member with this role may see it. */
export function asSeenBy(role: Role, reply: object): object {
  if (atLeast(role, 'collaborate') || !('_type' in reply)) return reply;
  if ('items' in reply && Array.isArray(reply.items))
    return { ...reply, items: mapObjects(reply.items, (item) => ({ ...asSeenBy(role, item) })) };
  const shown = HIDERS.get(reply._type)?.({ ...reply, _etag: undefined });
  // The usual tag is a hash of the secrets too, against which guesses could be checked.
  return shown ? { ...shown, _etag: `"${fingerprint(JSON.stringify(shown))}"` } : reply;
}

function hideGlobals(item: Shown): Shown {
  return { ...item, globals: mapObjects(item.globals, (global) => ({ ...global, json: HIDDEN_JSON })) };
}

function hideInFlow(flow: Shown): Shown {
  const nodes = mapObjects(flow.nodes, (node) => {
    if (node.type !== 'HttpNode' || !isJsonObject(node.config)) return node;
    const shown = Object.entries(node.config).filter(([name]) => !HIDDEN_OF_HTTP_NODE.includes(name));
    return { ...node, config: Object.fromEntries(shown) };
  });
  return { ...hideGlobals(flow), nodes };
}

function mapObjects(list: unknown, map: (item: Shown) => Shown): unknown {
  return Array.isArray(list) ? list.map((item) => (isJsonObject(item) ? map(item) : item)) : list;
}
