import type { Devicecast } from '../support/devicecast.ts';

/** Every route that needs a platform token, with the scopes that its OpenAPI summary lists. */
export async function servedRoutes(app: Devicecast) {
  const { paths } = (await app.anonymous.get('/openapi.json')).body;
  return Object.entries<object>(paths).flatMap(([path, methods]) =>
    Object.entries<any>(methods).flatMap(([method, { summary }]) => {
      const scopes = /\((\w+\.\w+, \w+\.\*.*)\)$/.exec(summary ?? '')?.[1].split(', ');
      return scopes ? [{ method: method.toUpperCase(), path, scopes, scope: scopes[0] }] : [];
    }),
  );
}
