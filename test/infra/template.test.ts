import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CONTAINER } from '../../src/azure/cosmos/container.ts';
import { parseSettings, SETTING_NAMES } from '../../src/settings/settings.ts';
import { bicep } from './bicep.ts';

const build = bicep(['build', 'infra/main.bicep', '--stdout']);
const template = JSON.parse(build.stdout || '{}');
const appSettings: Record<string, string> = template.resources?.app.properties.parameters.settings.value;

test('the template and the example compile with no warning, and suppress none', () => {
  const example = bicep(['build-params', 'infra/main.example.bicepparam', '--stdout'], {
    DEVICECAST_KEY: 'k'.repeat(48),
  });
  for (const { status, stderr } of [build, example])
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  for (const name of readdirSync('infra', { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.includes('.'),
  )) {
    expect(name).toMatch(/\.bicep(param)?$/);
    expect(readFileSync(join('infra', name), 'utf8')).not.toMatch(/#disable|\bany\(/);
  }
});

test('its app settings are those that the code, the host and host.json read', () => {
  const replacedByIdentity = [
    'STORAGE_CONNECTION_STRING',
    'COSMOS_CONNECTION_STRING',
    'WEB_PUBSUB_CONNECTION_STRING',
    'INGEST_HUB_CONNECTION',
    'MAIL_CONNECTION_STRING',
  ];
  const ofHost = [
    'APPLICATIONINSIGHTS_CONNECTION_STRING',
    'APPLICATIONINSIGHTS_AUTHENTICATION_STRING',
    'AzureWebJobsStorage__accountName',
    'AzureWebJobsStorage__blobServiceUri',
    'AzureWebJobsDisableHomepage',
    'AzureFunctionsJobHost__extensions__eventHubs__maxEventBatchSize',
    'AzureFunctionsJobHost__extensions__eventHubs__prefetchCount',
    'AzureFunctionsJobHost__extensions__eventHubs__initialOffsetOptions__type',
    'AzureFunctionsJobHost__extensions__eventHubs__initialOffsetOptions__enqueuedTimeUtc',
    ...['AzureWebJobsStorage', 'EVENT_HUB_CONNECTION', 'INGEST_HUB_CONNECTION', 'QUEUE_CONNECTION'].flatMap(
      (name) => [`${name}__credential`, `${name}__clientId`],
    ),
  ];
  const ofHostJson = [...readFileSync('host.json', 'utf8').matchAll(/%(\w+)%/g)].map(([, name]) => name);
  const read = [
    ...SETTING_NAMES.filter((name) => !replacedByIdentity.includes(name)),
    ...ofHost,
    ...ofHostJson,
  ];
  expect(Object.keys(appSettings).sort()).toEqual(read.sort());
});

test("its parameters' defaults are the app's own", () => {
  const passedOn = Object.entries(appSettings).flatMap(([setting, expression]) => {
    const parameter = /^\[(?:string\(|join\()?parameters\('(\w+)'\)(?:\)|, ','\))?\]$/.exec(expression)?.[1];
    const value = template.parameters[parameter]?.defaultValue;
    return value === undefined || String(value).startsWith('[') ? [] : [[setting, String(value)]];
  });
  expect(passedOn.length).toBeGreaterThan(20);
  expect(parseSettings(Object.fromEntries(passedOn))).toEqual(parseSettings({}));
  expect(template.parameters.maxSendsPerSecond.defaultValue).toMatch(/mul\(180,.*webPubSubUnits/);
});

test("it has ux4iot's parameters, and no secret is an output or a plain setting", () => {
  const secret = [
    'iotHubEventHubConnectionString',
    'iotHubServiceConnectionString',
    'primaryAdminSecret',
    'secondaryAdminSecret',
  ];
  const plain = [
    'eventHubConsumerGroup',
    'logLevel',
    'customTimestampKey',
    'customDeviceIdKey',
    'customConnectionStateKey',
    'connectionStateOnTelemetry',
    'connectionStateCacheTTL',
    'deviceTwinCacheTTL',
    'throttlingInterval',
  ];
  expect(Object.keys(template.parameters)).toEqual(expect.arrayContaining(plain));
  for (const name of secret) expect(template.parameters[name].type).toBe('securestring');

  const outputsOf = ({ outputs, resources }) => [
    outputs,
    ...Object.values<any>(resources).flatMap(({ properties }) =>
      properties?.template ? outputsOf(properties.template) : [],
    ),
  ];
  // Whether a secret was given is no secret.
  const exposed = JSON.stringify([outputsOf(template), appSettings]).replace(
    /empty\(parameters\('\w+'\)\)/g,
    '',
  );
  expect(exposed).not.toMatch(
    new RegExp(`listKeys|securestring|parameters\\('(values|${secret.join('|')})'\\)`),
  );
});

// The compiler's snapshot leaves out whatever depends on a secure parameter: app-settings.test.ts covers that.
describe('evaluated', () => {
  function predict(parameters: string) {
    const folder = mkdtempSync(join(tmpdir(), 'devicecast-bicep-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const file = join(folder, 'test.bicepparam');
    const main = relative(folder, resolve('infra/main.bicep')).replaceAll('\\', '/');
    writeFileSync(file, `using '${main}'\nparam primaryAdminSecret = '${'k'.repeat(48)}'\n${parameters}`);
    const id = '00000000-0000-0000-0000-000000000001';
    const { status, stderr } = bicep([
      'snapshot',
      file,
      '--subscription-id',
      id,
      '--tenant-id',
      id,
      '--resource-group',
      'ours',
      '--location',
      'westeurope',
    ]);
    expect(status, stderr).toBe(0);
    const { predictedResources, diagnostics } = JSON.parse(
      readFileSync(join(folder, 'test.snapshot.json'), 'utf8'),
    );
    expect(diagnostics).toEqual([]);
    const all = (type) => predictedResources.filter((resource) => resource.type === `Microsoft.${type}`);
    return { all, names: (type) => all(type).map(({ name }) => name.split('/').at(-1)) };
  }

  test('by default it makes an IoT Hub with its four routes, and nothing optional', () => {
    const { all, names } = predict('');
    expect(all('Devices/IotHubs')[0].properties.routing.routes.map(({ source }) => source)).toEqual([
      'DeviceMessages',
      'TwinChangeEvents',
      'DeviceConnectionStateEvents',
      'DeviceLifecycleEvents',
    ]);
    expect(names('EventHub/namespaces/eventhubs/consumergroups')).toEqual(['devicecast']);
    const alerts = all('Insights/scheduledQueryRules').filter(({ properties }) => properties.enabled);
    expect(alerts.map(({ name }) => name.split('-').at(-1))).toEqual(['lag', 'start', 'trigger', 'dropped']);
    const failures = /regex '(.*)'/.exec(alerts[1].properties.criteria.allOf[0].query)[1];
    expect(readFileSync('src/functions/instance.ts', 'utf8').match(new RegExp(failures, 'g'))).toHaveLength(
      2,
    );
    const [, start, part] = /startswith "(.*)" and message contains "(.*)"/.exec(
      alerts[2].properties.criteria.allOf[0].query,
    );
    const firesOn = (name, result) => {
      const line = `Executed 'Functions.${name}' (${result}, Id=0, Duration=4ms)`;
      return line.startsWith(start) && line.includes(part);
    };
    const triggers = readFileSync('src/functions/event-triggers.ts', 'utf8').match(/(?<=eventHub\(')[^']+/g);
    expect(triggers.map((name) => firesOn(name, 'Failed'))).toEqual([true, true]);
    expect([firesOn(triggers[0], 'Succeeded'), firesOn('status', 'Failed')]).toEqual([false, false]);
    expect(all('Insights/metricAlerts')[0].properties.scopes).toEqual([all('Devices/IotHubs')[0].id]);
    const [, service] = /^services:\n +(\w+):/m.exec(readFileSync('azure.yaml', 'utf8'));
    expect(all('Web/sites')[0].tags).toEqual({ 'azd-service-name': service });
    expect(names('KeyVault/vaults/secrets')).toEqual(['primary-admin-secret']);
    expect(all('Web/sites')[0].properties.functionAppConfig.runtime).toEqual({ name: 'node', version: '22' });
    for (const type of [
      'DocumentDB/databaseAccounts',
      'Communication/emailServices',
      'NotificationHubs/namespaces',
    ])
      expect(all(type)).toEqual([]);
  });

  test('on an existing Event Hub, accounts add a hub to write to, mail and push', () => {
    const { all } = predict(
      "param existingEventHub = { resourceGroup: 'theirs', namespace: 'plant', name: 'telemetry' }\nparam accountsEnabled = true\nparam alwaysReady = { http: 0, events: 1 }",
    );
    expect([...all('Devices/IotHubs'), ...all('Insights/metricAlerts')]).toEqual([]);
    expect(all('Communication/communicationServices')[0].properties.linkedDomains).toEqual([
      expect.stringMatching(/AzureManagedDomain$/),
    ]);
    for (const type of ['EventHub/namespaces', 'Communication/emailServices', 'NotificationHubs/namespaces'])
      expect(all(type)).toHaveLength(1);
    expect(all('Web/sites')[0].properties.functionAppConfig.scaleAndConcurrency.alwaysReady).toEqual([
      { name: 'function:device-events', instanceCount: 1 },
      { name: 'function:ingested-events', instanceCount: 1 },
    ]);
  });

  test('an own mail domain is the one that is linked, and origins are spelled as browsers send them', () => {
    const { all } = predict(
      "param platformEnabled = true\nparam mailDomain = { resourceGroup: 'theirs', emailService: 'mail', name: 'example.com' }\nparam allowedOrigins = ['https://A.example/', 'http://127.0.0.1:3000']\nparam quotaAlertPercent = 0",
    );
    expect(all('Communication/communicationServices')[0].properties.linkedDomains).toEqual([
      expect.stringMatching(/resourceGroups\/theirs\/.*\/emailServices\/mail\/domains\/example\.com$/),
    ]);
    expect(all('Web/sites')[0].properties.siteConfig.cors.allowedOrigins).toEqual([
      'https://a.example',
      'http://127.0.0.1:3000',
    ]);
    expect(all('Insights/metricAlerts')).toEqual([]);
  });

  test('an IoT Hub without its event source is refused, and no second one is made', () => {
    expect(() => predict("param existingIotHub = { resourceGroup: 'theirs', name: 'plant-hub' }")).toThrow(
      'needs its event source',
    );
  });

  test('a later deployment leaves the notification hub, and so its credentials, alone', () => {
    const { resources } = template.resources.push.properties.template;
    for (const name of ['namespace', 'namespace::hub'])
      expect(resources[name]['@options']).toHaveProperty('onlyIfNotExists');
  });

  test('existing hubs get a role each, and Cosmos DB the container that the adapter expects', () => {
    const { all } = predict(
      "param existingEventHub = { resourceGroup: 'theirs', namespace: 'plant', name: 'telemetry' }\nparam existingIotHub = { resourceGroup: 'theirs', name: 'plant-hub' }\nparam storageBackend = 'cosmos'",
    );
    expect([...all('Devices/IotHubs'), ...all('EventHub/namespaces')]).toEqual([]);
    expect(all('Insights/metricAlerts')[0].properties.scopes).toEqual([
      expect.stringMatching(/theirs.*plant-hub$/),
    ]);
    const roles = all('Authorization/roleAssignments').map((role) => JSON.stringify(role));
    expect(roles.filter((role) => role.includes('theirs'))).toEqual([
      expect.stringMatching(/telemetry.*a638d3c7-ab3a-418d-83e6-5f17a39d4fde/),
      expect.stringMatching(/plant-hub.*4fc6c259-987e-4a07-842e-c321cc9d413f/),
    ]);
    expect(all('DocumentDB/databaseAccounts')[0].properties.consistencyPolicy.defaultConsistencyLevel).toBe(
      'Strong',
    );
    expect(all('DocumentDB/databaseAccounts/sqlDatabases/containers')[0].properties.resource).toMatchObject(
      CONTAINER,
    );
  });
});
