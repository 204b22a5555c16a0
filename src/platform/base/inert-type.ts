/** Also in a list of types, of which browsers take the last. */
const CODE = /\/(?:x-)?(?:(?:java|ecma|j|live)script[\d.]*|wasm|css)\s*(?:[;,]|$)/i;

/**
 * The type under which a user's content is served, along with `nosniff`. The console and the dashboards trust
 * their origin's scripts and style sheets, so those become plain text.
 */
export function inertType(type: string): string {
  return CODE.test(type) ? 'text/plain; charset=utf-8' : type;
}
