import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventHubName, hasIngestHub, readSettings } from '../../src/settings/settings.ts';
import { evaluate } from './arm-expression.ts';
import { bicep } from './bicep.ts';

const template = JSON.parse(bicep(['build', 'infra/main.bicep', '--stdout']).stdout);
const EVENT_HUBS = 'AzureFunctionsJobHost__extensions__eventHubs__';
const { eventHubs } = JSON.parse(readFileSync('host.json', 'utf8')).extensions;
const KEY = 'k'.repeat(48);
const SIGNED = 'SharedAccessKeyName=service;SharedAccessKey=a2V5';

/** What Azure would report of each module's resources, with Key Vault references resolved. */
const OUTPUTS = {
  storage: {
    name: 'ours',
    createdAt: '2026-01-02T03:04:05.6789012Z',
    blobEndpoint: 'https://blob.example/',
    queueEndpoint: 'https://queue.example/',
    tableEndpoint: 'https://table.example/',
  },
  cosmos: { endpoint: 'https://cosmos.example:443/', database: 'devicecast' },
  webPubSub: { endpoint: 'https://pubsub.example', hub: 'devicecast' },
  monitoring: { ingestionAddress: 'InstrumentationKey=0' },
  ownHub: { hub: { host: 'ours.example', name: 'events' } },
  existingHub: { hub: { host: 'theirs.example', name: 'telemetry' } },
  newIotHub: { hostName: 'new-hub.example' },
  iotHubAccess: { hostName: 'their-hub.example' },
  mail: { endpoint: 'https://mail.example', sender: 'DoNotReply@mail.example' },
  push: { reference: `Endpoint=sb://push.example/;${SIGNED}`, hub: 'devicecast' },
};

/** The environment that a deployment with these parameters gives the app. */
function environmentOf(given): Record<string, string> {
  const parameters = { primaryAdminSecret: KEY, ...given };
  const run = (expression) => evaluate(expression, scope);
  const inputOf = (module, name) => template.resources[module].properties.parameters[name].value;
  const secrets = () =>
    run(inputOf('vault', 'names')).map((name) => ({
      setting: name,
      text: run(inputOf('vault', 'values')[name]),
    }));
  const scope = {
    parameters: (name) => parameters[name] ?? run(template.parameters[name].defaultValue ?? null),
    variables: (name) => run(template.variables[name]),
    reference(name) {
      if (!run(template.resources[name].condition ?? true)) throw new Error(`${name} is not deployed`);
      if (name === 'identity') return { clientId: 'client' };
      const outputs = Object.entries(name === 'vault' ? { references: secrets() } : OUTPUTS[name]);
      return { outputs: Object.fromEntries(outputs.map(([output, value]) => [output, { value }])) };
    },
  };
  const settings = Object.entries(inputOf('app', 'settings')).map(([name, value]) => [name, run(value)]);
  return Object.fromEntries(settings.filter(([, value]) => value !== ''));
}

const existingEventHub = { resourceGroup: 'theirs', namespace: 'plant', name: 'telemetry' };
const iotHubEventHubConnectionString = `Endpoint=sb://built-in.example/;${SIGNED};EntityPath=plant`;
const iotHubServiceConnectionString = `HostName=their-hub.example;${SIGNED}`;
const existingIotHub = { resourceGroup: 'theirs', name: 'plant-hub' };

const SOURCES = [
  { source: 'a new IoT Hub', given: {}, hub: 'events', group: 'devicecast', iotHub: 'new-hub.example' },
  { source: 'an Event Hub', given: { existingEventHub }, hub: 'telemetry', group: '$Default' },
  {
    source: 'a built-in endpoint, with keys',
    given: { iotHubEventHubConnectionString, iotHubServiceConnectionString, eventHubConsumerGroup: 'ours' },
    hub: 'plant',
    group: 'ours',
    iotHub: iotHubServiceConnectionString,
  },
  {
    source: 'a built-in endpoint, with the identity for twins',
    given: { iotHubEventHubConnectionString, existingIotHub },
    hub: 'plant',
    group: '$Default',
    iotHub: 'their-hub.example',
  },
];
const OPTIONS = [{}, { accountsEnabled: true }, { platformEnabled: true }, { storageBackend: 'cosmos' }];
const CASES = SOURCES.flatMap((source) => OPTIONS.map((option) => ({ ...source, option })));

test.each(CASES)(
  'the app takes its settings for $source and $option',
  ({ given, option, hub, group, iotHub }) => {
    const environment = environmentOf({ ...given, ...option });
    const settings = readSettings(environment);
    expect(settings).toMatchObject({
      PRIMARY_ADMIN_SECRET: KEY,
      EVENT_HUB_CONSUMER_GROUP: group,
      ACCOUNTS_ENABLED: 'accountsEnabled' in option,
      PLATFORM_ENABLED: 'platformEnabled' in option,
      STORAGE_BACKEND: option.storageBackend ?? 'table',
    });
    expect(eventHubName(settings, 'EVENT_HUB')).toBe(hub);
    expect(settings.IOT_HUB_CONNECTION_STRING ?? settings.IOT_HUB_HOSTNAME).toBe(iotHub);
    expect(settings.QUEUE_CONNECTION__queueServiceUri).toBe(
      settings.PLATFORM_ENABLED ? OUTPUTS.storage.queueEndpoint : undefined,
    );
    const writes = settings.ACCOUNTS_ENABLED || settings.PLATFORM_ENABLED;
    expect(hasIngestHub(settings)).toBe(writes && hub !== 'events');

    // The host takes a connection string or the whole identity form, never a mixture.
    const suffixes = Object.keys(environment).flatMap(
      (name) => /^EVENT_HUB_CONNECTION(.*)/.exec(name)?.[1] ?? [],
    );
    expect(suffixes).toEqual(
      hub === 'plant' ? [''] : ['__fullyQualifiedNamespace', '__credential', '__clientId'],
    );
  },
);

test('both admin keys reach the app during a rotation', () => {
  const settings = readSettings(environmentOf({ secondaryAdminSecret: 'next' }));
  expect(settings).toMatchObject({ PRIMARY_ADMIN_SECRET: KEY, SECONDARY_ADMIN_SECRET: 'next' });
});

test.each([
  [{ webPubSubUnits: 5 }, 900],
  [{ webPubSubUnits: 5, webPubSubTier: 'Free' }, 180],
  [{ webPubSubUnits: 5, maxSendsPerSecond: 0 }, 0],
])('%o bounds sends a second to %i', (given, sends) => {
  expect(readSettings(environmentOf(given)).MAX_SENDS_PER_SECOND).toBe(sends);
});

test.each([
  // The benchmark runs with host.json's.
  [{}, eventHubs.maxEventBatchSize, eventHubs.prefetchCount],
  [{ usualEventBytes: 16_384 }, 2088, 4176],
  [{ eventHubPartitions: 32 }, 2218, 4436],
  [{ instanceMemoryMB: 512 }, 1365, 2730],
  [{ instanceMemoryMB: 512, usualEventBytes: 16_384 }, 160, 320],
  [{ instanceMemoryMB: 512, usualEventBytes: 2 ** 20, eventHubPartitions: 32 }, 1, 2],
  [{ instanceMemoryMB: 4096, usualEventBytes: 16_384 }, 4658, 9316],
  [{ instanceMemoryMB: 512, maxEventBatchSize: 8000 }, 8000, 16_000],
  [{ skipUnreadableEvents: true, maxEventBatchSize: 50 }, 1, 100],
])('%o gives batches of %i, and prefetches %i', (given, batch, prefetch) => {
  const environment = environmentOf(given);
  expect(environment).toMatchObject({
    [`${EVENT_HUBS}maxEventBatchSize`]: String(batch),
    [`${EVENT_HUBS}prefetchCount`]: String(prefetch),
  });
  const skips = 'skipUnreadableEvents' in given;
  expect(readSettings(environment)).toMatchObject({
    SKIP_UNREADABLE_EVENTS: skips,
    BATCH_INTERVAL: skips ? 0 : 500,
  });
});

test('a redeploy does not move the time that a partition without a checkpoint is read from', () => {
  const startOf = (given) => environmentOf(given)[`${EVENT_HUBS}initialOffsetOptions__enqueuedTimeUtc`];
  expect(startOf({})).toBe(OUTPUTS.storage.createdAt);
  expect(template.resources.storage.properties.template.outputs.createdAt.value).toMatch(/\.creationTime\]$/);
  expect(startOf({ readEventsFrom: '2025-12-01T00:00:00Z' })).toBe('2025-12-01T00:00:00Z');
});

test('a dead instance loses its partitions in 30 seconds, and a live one may miss two renewals', () => {
  expect(eventHubs).toMatchObject({
    loadBalancingUpdateInterval: '00:00:10',
    partitionOwnershipExpirationInterval: '00:00:30',
  });
});

test.each([
  ['S1', 1, 320_000],
  ['F1', 1, 6400],
  ['B2', 3, 14_400_000],
  ['S3', 10, 2_400_000_000],
])('the quota alert of an %s hub with %i units fires at %i messages', (name, capacity, messages) => {
  const { resources, variables } = template.resources.quotaAlert.properties.template;
  const scope = {
    parameters: () => template.parameters.quotaAlertPercent.defaultValue,
    variables: (variable) => variables[variable],
    reference: () => ({ sku: { name, capacity } }),
  };
  expect(evaluate(resources.alert.properties.criteria.allOf[0].threshold, scope)).toBe(messages);
});

test('mail comes from the own domain, if there is one', () => {
  const senderWith = (parameters) =>
    evaluate(template.resources.mail.properties.template.outputs.sender.value, {
      parameters: (name) => parameters[name] ?? null,
      reference: () => ({ mailFromSenderDomain: 'managed.example' }),
    });
  expect(senderWith({ senderName: 'alerts' })).toBe('DoNotReply@managed.example');
  expect(senderWith({ senderName: 'alerts', ownDomain: { name: 'example.com' } })).toBe('alerts@example.com');
});

test("host.json passes the app's lines on, and no request, whose path may hold a session id", () => {
  expect(JSON.parse(readFileSync('host.json', 'utf8')).logging).toMatchObject({
    logLevel: { default: 'Warning', 'Host.Function.Console': 'Information', 'Host.Results': 'None' },
    applicationInsights: {
      samplingSettings: { isEnabled: false },
      httpAutoCollectionOptions: { enableHttpTriggerExtendedInfoCollection: false },
    },
  });
});
