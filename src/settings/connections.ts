import { connectionString, oneOf, text, url } from './fields.ts';

const eventHubConnection = connectionString(
  ['Endpoint', 'SharedAccessKeyName', 'SharedAccessKey'],
  ['Endpoint', 'SharedAccessSignature'],
);

/** Each service takes a connection string, or an address that is reached with the managed identity. */
export const connectionSettings = {
  AZURE_CLIENT_ID: text.optional(),

  STORAGE_BACKEND: oneOf(['table', 'cosmos'], 'table'),
  STORAGE_CONNECTION_STRING: connectionString(
    ['AccountName', 'AccountKey'],
    ['SharedAccessSignature'],
    ['UseDevelopmentStorage'],
  ),
  STORAGE_TABLE_ENDPOINT: url,
  STORAGE_BLOB_ENDPOINT: url,
  // For workflows. The Functions host reads it too, and sets the form of its name.
  QUEUE_CONNECTION__queueServiceUri: url,

  COSMOS_CONNECTION_STRING: connectionString(['AccountEndpoint', 'AccountKey']),
  COSMOS_ENDPOINT: url,
  COSMOS_DATABASE: text.default('devicecast'),

  WEB_PUBSUB_CONNECTION_STRING: connectionString(['Endpoint', 'AccessKey']),
  WEB_PUBSUB_ENDPOINT: url,
  WEB_PUBSUB_HUB: text
    .regex(/^[A-Za-z]\w{0,127}$/, 'must be letters, digits and underscores, starting with a letter')
    .default('devicecast'),

  IOT_HUB_CONNECTION_STRING: connectionString(['HostName', 'SharedAccessKeyName', 'SharedAccessKey']),
  IOT_HUB_HOSTNAME: text
    .regex(/^[\w.-]+$/, 'must be a host name, such as myhub.azure-devices.net')
    .optional(),

  // The Functions host reads these too, and sets the form of their names.
  EVENT_HUB_CONNECTION: eventHubConnection,
  EVENT_HUB_CONNECTION__fullyQualifiedNamespace: text.optional(),
  EVENT_HUB_NAME: text.optional(),
  EVENT_HUB_CONSUMER_GROUP: text.default('$Default'),

  // A second hub for the events that the app itself writes, as nobody may write to IoT Hub's built-in one.
  INGEST_HUB_CONNECTION: eventHubConnection,
  INGEST_HUB_CONNECTION__fullyQualifiedNamespace: text.optional(),
  INGEST_HUB_NAME: text.optional(),
};
