import * as z from 'zod';
import { fingerprint } from '../../../support/secrets.ts';
import { AddressGuard } from '../../base/address-guard.ts';
import * as field from '../run/fields.ts';
import { type ConfigOf, entry, nodeType, only } from '../run/node-type.ts';
import { MAX_PAYLOAD_SIZE, sizeOf, toJson, tooLarge } from '../run/payload-values.ts';
import { errorFields, resultOrErrorWriter } from '../run/results.ts';
import { callHttp } from './parts/http-call.ts';
import { pairs, templatePairs } from './parts/objects.ts';

const MAX_SECONDS = 30;
const CALLS_PER_RUN = 20;
/** Not the callbacks' list: a callback is one fixed POST, whose answer nobody reads. */
const PRIVATE_HOSTS = 'PLATFORM_PRIVATE_WORKFLOW_HOSTS';

const shape = {
  uriTemplate: field.source,
  method: z
    .string()
    .toUpperCase()
    .pipe(z.enum(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']))
    .default('GET'),
  headerInfo: z
    .array(entry({ key: field.source, valueTemplate: field.source }))
    .max(100)
    .default([]),
  bodyType: z.enum(['string', 'jsonTemplate', 'none', 'urlencoded']).default('string'),
  bodyTemplate: field.source,
  bodyFields: templatePairs,
  authType: z.enum(['none', 'basic']).default('none'),
  authCredentials: entry({ usernameTemplate: field.source, passwordTemplate: field.source }).default({}),
  timeoutTemplate: field.source,
  disableRedirects: z.boolean().optional(),
  encodingTemplate: only('utf8'),
  requestEncodingTemplate: only('utf8'),
  responsePath: field.source,
  ...errorFields,
};
type Config = ConfigOf<typeof shape>;

export const httpNode = nodeType(shape, (config) => {
  const url = field.filledAndChecked(
    config,
    'uriTemplate',
    z.url({ protocol: /^https?$/, error: 'must be an http or https URL' }),
  );
  const ownHeaders = pairs(config.headerInfo, 'key', field.text);
  const content = contentField(config);
  const username = field.text(config.authCredentials, 'usernameTemplate');
  const password = field.text(config.authCredentials, 'passwordTemplate');
  const timeout = field.checked(config, 'timeoutTemplate', z.coerce.number().gt(0));
  const write = resultOrErrorWriter(config, field.writer(config, 'responsePath'));

  return {
    async run(visit) {
      const { run, services, budget } = visit;
      run.use('HTTP calls', CALLS_PER_RUN);
      const outcome = await visit.act(async (cause) => {
        const { type, body } = content?.(visit) ?? {};
        const headers = new Map([
          ['user-agent', 'Devicecast'],
          ['idempotency-key', fingerprint(cause.id)],
        ]);
        if (type) headers.set('content-type', type);
        if (config.authType === 'basic') {
          headers.set(
            'authorization',
            `Basic ${Buffer.from(`${username(visit)}:${password(visit)}`).toString('base64')}`,
          );
        }
        for (const [name, value] of ownHeaders(visit)) headers.set(name.toLowerCase(), value);
        const response = await callHttp(
          { url: new URL(url(visit)), method: config.method, headers: Object.fromEntries(headers), body },
          {
            guard: new AddressGuard('uriTemplate', PRIVATE_HOSTS, services.live.settings[PRIVATE_HOSTS]),
            seconds: Math.min(MAX_SECONDS, timeout(visit) ?? MAX_SECONDS),
            followsRedirects: !config.disableRedirects,
            signal: run.signal,
            memory: run.memory,
          },
        );
        if (!config.responsePath) return null;
        // Before it is recorded, which a body that nests too deeply could not be.
        if (sizeOf(response, budget) > MAX_PAYLOAD_SIZE) throw tooLarge();
        return response;
      });
      write(visit, outcome);
    },
  };
});

function contentField(config: Config): field.Field<{ type: string; body: string }> | undefined {
  const { bodyType, method } = config;
  if (bodyType === 'none' || method === 'GET' || method === 'HEAD') return undefined;
  if (bodyType === 'urlencoded') {
    const fields = pairs(config.bodyFields, 'keyTemplate', field.text);
    return (visit) => ({
      type: 'application/x-www-form-urlencoded',
      body: `${new URLSearchParams(fields(visit))}`,
    });
  }
  if (bodyType === 'jsonTemplate') {
    const json = field.given(field.json, config, 'bodyTemplate');
    return (visit) => ({ type: 'application/json', body: JSON.stringify(toJson(json(visit), visit.budget)) });
  }
  const text = field.text(config, 'bodyTemplate');
  return (visit) => ({ type: 'text/plain; charset=utf-8', body: text(visit) });
}
