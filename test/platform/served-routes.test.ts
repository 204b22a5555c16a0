import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { MISSING, newTenant } from './support.ts';

const CLIENT = 'node_modules/losant-rest/lib/api';
/** They shape an answer, or ask for more. Ignoring one cannot make a call read or touch too much. */
const NOT_NARROWING =
  /^(_actions|_links|_embedded|summary(In|Ex)clude|(tags|attributes)AsObject|includeWorkflows|includeRecent|includeCustomNodes)$/;

let app: Devicecast;
let served: Map<string, { parameters?: { name: string }[] }>;
beforeAll(async () => {
  app = await startDevicecast({ settings: { PLATFORM_ENABLED: true } });
  const { paths } = (await app.anonymous.get('/openapi.json')).body;
  served = new Map(
    Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => [`${method} ${blank(path)}`, operation] as const),
    ),
  );
});
afterAll(() => app.stop());

const blank = (path) => path.replace(/\{[^}]+\}/g, MISSING);
const calls = readdirSync(CLIENT)
  .flatMap((file) => [
    ...readFileSync(`${CLIENT}/${file}`, 'utf8').matchAll(
      /parse\('([^']+)'\).*?method: '(\w+)'(.*?)client\.request/gs,
    ),
  ])
  .map(([, template, verb, rest]) => ({
    template,
    method: verb.toLowerCase(),
    path: `/platform${blank(template)}`,
    parameters: [...rest.matchAll(/req\.params\.(\w+) =/g)].map(([, name]) => name),
  }));

test("every call of Losant's client is either served or answered with 501", async () => {
  expect(calls.length).toBeGreaterThan(300);
  const wrong = [];
  for (const { method, path } of calls) {
    const { status } = await app.anonymous[method](path);
    if ((status === 501) === served.has(`${method} ${path}`)) wrong.push(`${method} ${path}: ${status}`);
  }
  expect(wrong).toEqual([]);
});

test.each([
  ['get', '/applications/periodSummaries'],
  ['post', `/applications/${MISSING}/devices/restore`],
])('%s %s, which that client lacks, is 501 too', async (method, path) => {
  expect(await app.anonymous[method](`/platform${path}`)).toMatchObject({
    status: 501,
    body: { type: 'NotImplemented' },
  });
});

test('a parameter that would narrow a call is taken or refused, never ignored', async () => {
  const { http, applicationId, orgId } = await newTenant(app);
  const ignored = [];
  let asked = 0;
  for (const { template, method, path, parameters } of calls) {
    const operation = served.get(`${method} ${path}`);
    if (!operation) continue;
    const declared = operation.parameters?.map(({ name }) => name) ?? [];
    const own = blank(template.replace('{applicationId}', applicationId).replace('{orgId}', orgId));
    for (const name of [
      ...parameters,
      ...(parameters.includes('perPage') ? ['query', 'queryDeleted'] : []),
    ]) {
      if (declared.includes(name) || NOT_NARROWING.test(name)) continue;
      asked++;
      const { status, body } = await http[method](`/platform${own}?${name}=true`);
      if (status !== 400 || !body.message.startsWith(`${name}: `))
        ignored.push(`${method} ${template} ${name}`);
    }
  }
  expect(ignored).toEqual([]);
  expect(asked).toBeGreaterThan(10);
});
