metadata description = 'Devicecast: live IoT device data in web pages'

import { mailDomainReference, resourceReference, roles } from 'modules/shared.bicep'

@description('The start of every resource\'s name: a lower-case letter, then such letters and digits.')
@minLength(3)
@maxLength(11)
param name string = 'devicecast'

@description('A region that has Flex Consumption and Web PubSub.')
param location string = resourceGroup().location

// ---- Access

@description('The admin key, such as from `openssl rand -hex 24`. Give the same one at every deployment.')
@secure()
@minLength(16)
param primaryAdminSecret string

@description('A second admin key, for rotating the first.')
@secure()
param secondaryAdminSecret string = ''

@description('The origins whose pages may call the API.')
@minLength(1)
param allowedOrigins string[] = ['*']

@description('The app\'s address in the links that it hands out, if not its own host name.')
param publicUrl string = ''

@description('Seconds that a session without a socket lasts after its last use.')
@minValue(1)
param sessionTTL int = 600

@description('Only backends may open sessions.')
param sessionRequiresKey bool = false

@description('New sessions a minute per client address; 0 for no limit.')
@minValue(0)
param sessionRateLimit int = 600

@description('A grant also subscribes.')
param subscribeOnGrant bool = false

// ---- The event source. With none given, a new IoT Hub and Event Hub are made.

@description('An IoT Hub\'s built-in endpoint or any Event Hub, as a connection string with its EntityPath.')
@secure()
param iotHubEventHubConnectionString string = ''

@description('An existing Event Hub, read with the managed identity.')
param existingEventHub { resourceGroup: string, namespace: string, name: string }?

@description('The consumer group that Devicecast alone reads. On a new Event Hub, $Default means `devicecast`.')
param eventHubConsumerGroup string = '$Default'

@description('Where a partition without a checkpoint is read from. By default, the time of the first deployment.')
param readEventsFrom string = ''

@description('For an emergency: moves a stopped partition past events that the host cannot read. See docs/operations.md.')
param skipUnreadableEvents bool = false

@description('For twins and methods of an existing IoT Hub: a policy with Registry Read and Service Connect.')
@secure()
param iotHubServiceConnectionString string = ''

@description('For twins and methods of an existing IoT Hub, with the managed identity.')
param existingIotHub resourceReference?

@description('The tier of a new IoT Hub.')
param iotHubSku ('F1' | 'S1' | 'S2' | 'S3') = 'S1'

@description('The units of a new IoT Hub.')
@minValue(1)
param iotHubUnits int = 1

@description('The partitions of a new Event Hub, which cannot be changed later, or those that the existing hub has.')
@minValue(1)
@maxValue(32)
param eventHubPartitions int = 4

@description('The throughput units of a new Event Hub: 1,000 events a second each.')
@minValue(1)
@maxValue(40)
param eventHubUnits int = 1

// ---- Device events

@description('The body\'s key or dotted path for the time of measurement.')
param customTimestampKey string = '_ts'

@description('The body\'s key or dotted path for the sender, for trusted gateways and your own producers.')
param customDeviceIdKey string = 'deviceId'

@description('The devices that may name another sender, or *.')
param trustedGateways string[] = []

@description('Plug and Play keys become component.key.')
param prefixComponents bool = false

@description('The keys of an IoT Edge module become module.key.')
param prefixModules bool = false

@description('Nested values become dotted keys, each with its own grant, last value and history.')
param flattenTelemetry bool = false

@description('A number in quotes is read as a number.')
param numbersInText bool = false

@description('The IANA time zone of device times that name none, such as Europe/Berlin. UTC if empty.')
param deviceTimeZone string = ''

@description('The message formats to read, such as opc-ua or modbus, or all. See docs/senders.md.')
param messageFormats string[] = []

@description('Where an Event Grid MQTT topic names the device, such as site/{device}/#.')
param deviceTopic string = ''

@description('The body\'s key that alone sets the connection state.')
param customConnectionStateKey string = ''

@description('A message marks its device online.')
param connectionStateOnTelemetry bool = true

@description('Seconds of silence after which that lapses; 0 or -1 for never.')
@minValue(-1)
param connectionStateCacheTTL int = 60

@description('Seconds that the twin route may use the stored twin; -1 always asks IoT Hub, 0 keeps it for ever.')
@minValue(-1)
param deviceTwinCacheTTL int = -1

@description('Milliseconds between a device\'s telemetry messages; -1 for no throttling.')
@minValue(-1)
param throttlingInterval int = -1

@description('Days of history for every device.')
@minValue(0)
@maxValue(3650)
param historyDays int = 0

// ---- Size

@description('Web PubSub\'s tier. Free takes 20 sockets and 20,000 messages a day.')
param webPubSubTier ('Free' | 'Standard' | 'Premium') = 'Standard'

@description('Web PubSub\'s units: 1,000 sockets and 180 sends a second each. Free has one.')
@allowed([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100])
param webPubSubUnits int = 1

@description('Sends to Web PubSub a second; 0 for no bound. By default, what its units take.')
@minValue(0)
param maxSendsPerSecond int = 180 * (webPubSubTier == 'Free' ? 1 : webPubSubUnits)

@description('Seconds that a batch waits for its sends before its partition goes on without them.')
@minValue(1)
@maxValue(600)
param deliveryTimeout int = 60

@description('Milliseconds between a partition\'s batches while an instance takes over 200 events a second. It adds up to that much latency, and saves most executions and storage operations. 0 for none.')
@minValue(0)
@maxValue(10000)
param batchIntervalMs int = 500

@description('Instances that are kept warm for HTTP requests, for events and for workflows. With none for events, pages lag after a lull.')
param alwaysReady { http: int, events: int, workflows: int? } = { http: 0, events: 0 }

@description('The size of each instance. 2048 MB comes with one core, 512 MB with a quarter.')
param instanceMemoryMB (512 | 2048 | 4096) = 2048

@description('The size of a usual event, with its properties. Batches are made small enough to fit in memory.')
@minValue(1)
@maxValue(1048576)
param usualEventBytes int = 1024

@description('The most events in a batch. 0 derives it from the memory, the partitions and usualEventBytes.')
@minValue(0)
param maxEventBatchSize int = 0

@description('The most instances for HTTP requests, and for each trigger.')
@minValue(1)
@maxValue(1000)
param maximumInstanceCount int = 40

@description('Where state is kept. `cosmos` adds a serverless Cosmos DB account.')
param storageBackend ('table' | 'cosmos') = 'table'

// ---- Operating

@description('How much the app logs.')
param logLevel ('error' | 'warn' | 'info' | 'verbose' | 'debug') = 'info'

@description('Seconds between an instance\'s reports to the health page; 0 for none.')
@minValue(0)
@maxValue(60)
param healthInterval int = 10

@description('The alert fires when IoT Hub has used this share of its daily messages; 0 for no alert.')
@minValue(0)
@maxValue(100)
param quotaAlertPercent int = 80

@description('The alert fires when events wait longer than this many seconds.')
@minValue(1)
param lagAlertSeconds int = 60

@description('Also alert when no event has been handled for 15 minutes. For fleets that are never silent.')
param alertOnSilence bool = false

@description('Who is mailed when an alert fires.')
param alertEmails string[] = []

// ---- The optional APIs

@description('Turns /accounts on, and adds mail, push and a hub to write to.')
param accountsEnabled bool = false

@description('Characters in a mailed sign-in code. Ruuvi\'s web form takes exactly 4.')
@minValue(4)
@maxValue(32)
param accountsCodeLength int = 4

@description('Who may sign up: addresses, @domains, or *.')
@minLength(1)
param accountsSignUp string[] = ['*']

@description('The plan of a new account.')
param accountsDefaultPlan string = 'Self-hosted'

@description('Wrong sign-in codes that one client may try in five minutes.')
@minValue(1)
param accountsGuessesPerClient int = 20

@description('Wrong sign-in codes that all clients together may try in five minutes.')
@minValue(1)
param accountsGuessesOverall int = 100

@description('Sessions that a user may grant to at a time; 0 for no limit.')
@minValue(0)
@maxValue(10000)
param accountsSessionsPerUser int = 100

@description('Days for which every reading of a sensor is kept.')
@minValue(1)
@maxValue(3650)
param accountsDenseDays int = 30

@description('Days for which one reading of each quarter of an hour is kept.')
@minValue(1)
@maxValue(3650)
param accountsSparseDays int = 1096

@description('Seconds that gateways are told to wait between uploads.')
@minValue(1)
@maxValue(3600)
param accountsUploadPeriod int = 60

@description('Seconds after which an upload is refused as old. 0 takes any.')
@minValue(0)
param accountsUploadMaxAge int = 60

@description('Seconds within which a second upload of one gateway is refused.')
@minValue(0)
@maxValue(3600)
param accountsUploadMinGap int = 0

@description('Turns /platform on, and adds mail and a hub to write to.')
param platformEnabled bool = false

@description('Days that the state of the platform\'s devices is kept.')
@minValue(1)
@maxValue(3650)
param platformHistoryDays int = 90

@description('Sessions that a user, API token or device may grant to at a time; 0 for no limit.')
@minValue(0)
@maxValue(10000)
param platformSessionsPerCaller int = 1000

@description('Open state and command streams in all. Each holds an HTTP slot and a Web PubSub connection; 0 refuses all.')
@minValue(0)
@maxValue(10000)
param platformMaxStreams int = 200

@description('Hosts with private addresses that an export may call back.')
param platformPrivateCallbackHosts string[] = []

@description('Hosts with private addresses that anyone who can write a workflow may call and read, on any port.')
param platformPrivateWorkflowHosts string[] = []

@description('Seconds between looks at the timers and silences of workflows, and at system devices. Each look is billed.')
@minValue(1)
@maxValue(60)
param platformTickSeconds int = 15

@description('Where the maps of dashboards load their tiles, with {z}, {x} and {y}. Without it they draw their points alone.')
param platformMapTileUrl string = ''

@description('The credit that the provider of those tiles asks for, as plain text.')
param platformMapAttribution string = ''

@description('Where Communication Services keeps mail data.')
param mailDataLocation string = 'Europe'

@description('A verified mail domain of your own, with the same data location. The Azure-managed one sends 10 mails an hour.')
param mailDomain mailDomainReference?

@description('The part before the @ in the sender\'s address. It must be a sender username of mailDomain.')
param mailSenderName string = 'DoNotReply'

var uniqueName = '${name}${uniqueString(resourceGroup().id, name)}'
var readsByKey = !empty(iotHubEventHubConnectionString)
var readsExistingHub = !readsByKey && existingEventHub != null
var namesIotHub = existingIotHub != null || !empty(iotHubServiceConnectionString)
var makesIotHub = readsByKey || existingEventHub != null
  ? false
  : namesIotHub
      ? fail('An existing IoT Hub needs its event source too: iotHubEventHubConnectionString or existingEventHub')
      : true
var hasOptionalApi = accountsEnabled || platformEnabled
// The app may not write to IoT Hub's built-in endpoint, and should not to a hub that others read.
var makesIngestHub = hasOptionalApi && !makesIotHub
var callsExistingIotHub = existingIotHub != null && empty(iotHubServiceConnectionString)
var usesCosmos = storageBackend == 'cosmos'
var consumerGroup = makesIotHub && eventHubConsumerGroup == '$Default' ? 'devicecast' : eventHubConsumerGroup

// A batch has no bound in bytes, and a crash replays it, so it must fit when one instance has every partition.
// An event is held about six times: twice in the prefetch, twice by the host and twice by the worker.
var bytesPerBatchedEvent = 6 * (usualEventBytes + 1024) * eventHubPartitions
// The idle host and worker take the first 384 MB. Half of the rest is left for caches and for larger events.
var bytesForBatches = (instanceMemoryMB - 384) * 1024 * 512
var batchSize = maxEventBatchSize > 0 ? maxEventBatchSize : max(1, min(5000, bytesForBatches / bytesPerBatchedEvent))

// User-assigned, so that its roles exist before the app first starts.
resource identity 'Microsoft.ManagedIdentity/userAssignedIdentities@2024-11-30' = {
  name: uniqueName
  location: location
}

var common = { name: uniqueName, location: location, principalId: identity.properties.principalId }

module storage 'modules/storage.bicep' = {
  params: { common: common, hasQueue: platformEnabled }
}

module cosmos 'modules/cosmos.bicep' = if (usesCosmos) {
  params: { common: common }
}

module webPubSub 'modules/web-pubsub.bicep' = {
  params: { common: common, tier: webPubSubTier, units: webPubSubUnits }
}

module monitoring 'modules/monitoring.bicep' = {
  params: { common: common, lagSeconds: lagAlertSeconds, alertOnSilence: alertOnSilence, emails: alertEmails }
}

module vault 'modules/key-vault.bicep' = {
  params: {
    common: common
    values: {
      PRIMARY_ADMIN_SECRET: primaryAdminSecret
      SECONDARY_ADMIN_SECRET: secondaryAdminSecret
      EVENT_HUB_CONNECTION: iotHubEventHubConnectionString
      IOT_HUB_CONNECTION_STRING: iotHubServiceConnectionString
    }
    names: [
      'PRIMARY_ADMIN_SECRET'
      ...(empty(secondaryAdminSecret) ? [] : ['SECONDARY_ADMIN_SECRET'])
      ...(readsByKey ? ['EVENT_HUB_CONNECTION'] : [])
      ...(empty(iotHubServiceConnectionString) ? [] : ['IOT_HUB_CONNECTION_STRING'])
    ]
  }
}

module ownHub 'modules/event-hub.bicep' = if (makesIotHub || makesIngestHub) {
  params: {
    common: common
    partitions: eventHubPartitions
    units: eventHubUnits
    consumerGroup: makesIotHub ? consumerGroup : null
    appRoles: [roles.eventHubsReceiver, ...(hasOptionalApi ? [roles.eventHubsSender] : [])]
  }
}

module existingHub 'modules/event-hub-access.bicep' = if (readsExistingHub) {
  scope: resourceGroup(existingEventHub.?resourceGroup ?? resourceGroup().name)
  params: {
    namespaceName: existingEventHub.?namespace ?? uniqueName
    hubName: existingEventHub.?name ?? uniqueName
    principalId: common.principalId
    roleIds: [roles.eventHubsReceiver]
  }
}

module newIotHub 'modules/iot-hub.bicep' = if (makesIotHub) {
  params: { common: common, sku: iotHubSku, units: iotHubUnits, eventHub: ownHub!.outputs.hub }
}

module iotHubAccess 'modules/iot-hub-access.bicep' = if (callsExistingIotHub) {
  scope: resourceGroup(existingIotHub.?resourceGroup ?? resourceGroup().name)
  params: { hubName: existingIotHub.?name ?? uniqueName, principalId: common.principalId }
}

module quotaAlert 'modules/quota-alert.bicep' = if (quotaAlertPercent > 0 && (makesIotHub || existingIotHub != null)) {
  params: {
    name: uniqueName
    iotHub: existingIotHub ?? { resourceGroup: resourceGroup().name, name: uniqueName }
    percent: quotaAlertPercent
    actionGroupId: monitoring.outputs.actionGroupId
  }
  dependsOn: [newIotHub]
}

module mail 'modules/mail.bicep' = if (hasOptionalApi) {
  params: { common: common, dataLocation: mailDataLocation, ownDomain: mailDomain, senderName: mailSenderName }
}

module push 'modules/push.bicep' = if (accountsEnabled) {
  params: { common: common, vaultName: vault.outputs.name }
}

var sourceHub = makesIotHub ? ownHub!.outputs.hub : readsExistingHub ? existingHub!.outputs.hub : null
var inVault = toObject(vault.outputs.references, entry => entry.setting, entry => entry.text)
var clientId = identity.properties.clientId

module app 'modules/function-app.bicep' = {
  params: {
    common: common
    identityId: identity.id
    packageContainerUrl: storage.outputs.packageContainerUrl
    allowedOrigins: allowedOrigins
    instanceMemoryMB: instanceMemoryMB
    maximumInstanceCount: maximumInstanceCount
    alwaysReady: {
      http: alwaysReady.http
      'function:device-events': alwaysReady.events
      'function:ingested-events': makesIngestHub ? alwaysReady.events : 0
      'function:workflows': platformEnabled ? (alwaysReady.?workflows ?? 0) : 0
    }
    settings: {
      AZURE_CLIENT_ID: clientId
      AzureWebJobsStorage__accountName: storage.outputs.name
      AzureWebJobsStorage__blobServiceUri: storage.outputs.blobEndpoint
      AzureWebJobsStorage__credential: 'managedidentity'
      AzureWebJobsStorage__clientId: clientId
      AzureWebJobsDisableHomepage: 'true'
      AzureFunctionsJobHost__extensions__eventHubs__maxEventBatchSize: string(skipUnreadableEvents ? 1 : batchSize)
      AzureFunctionsJobHost__extensions__eventHubs__prefetchCount: string(2 * batchSize)
      // The end of the stream would skip the very event that wakes an instance for the first time, and the time of
      // this deployment would skip the events that waited while an earlier one was broken.
      AzureFunctionsJobHost__extensions__eventHubs__initialOffsetOptions__type: 'fromEnqueuedTime'
      AzureFunctionsJobHost__extensions__eventHubs__initialOffsetOptions__enqueuedTimeUtc: empty(readEventsFrom)
        ? storage.outputs.createdAt
        : readEventsFrom
      APPLICATIONINSIGHTS_CONNECTION_STRING: monitoring.outputs.ingestionAddress
      APPLICATIONINSIGHTS_AUTHENTICATION_STRING: 'ClientId=${clientId};Authorization=AAD'

      STORAGE_BACKEND: storageBackend
      STORAGE_TABLE_ENDPOINT: usesCosmos ? '' : storage.outputs.tableEndpoint
      STORAGE_BLOB_ENDPOINT: storage.outputs.blobEndpoint
      QUEUE_CONNECTION__queueServiceUri: platformEnabled ? storage.outputs.queueEndpoint : ''
      QUEUE_CONNECTION__credential: platformEnabled ? 'managedidentity' : ''
      QUEUE_CONNECTION__clientId: platformEnabled ? clientId : ''
      COSMOS_ENDPOINT: usesCosmos ? cosmos!.outputs.endpoint : ''
      COSMOS_DATABASE: usesCosmos ? cosmos!.outputs.database : ''
      WEB_PUBSUB_ENDPOINT: webPubSub.outputs.endpoint
      WEB_PUBSUB_HUB: webPubSub.outputs.hub

      EVENT_HUB_CONNECTION: inVault.?EVENT_HUB_CONNECTION ?? ''
      EVENT_HUB_CONNECTION__fullyQualifiedNamespace: sourceHub.?host ?? ''
      EVENT_HUB_CONNECTION__credential: readsByKey ? '' : 'managedidentity'
      EVENT_HUB_CONNECTION__clientId: readsByKey ? '' : clientId
      EVENT_HUB_NAME: sourceHub.?name ?? ''
      EVENT_HUB_CONSUMER_GROUP: consumerGroup
      SKIP_UNREADABLE_EVENTS: string(skipUnreadableEvents)
      INGEST_HUB_CONNECTION__fullyQualifiedNamespace: makesIngestHub ? ownHub!.outputs.hub.host : ''
      INGEST_HUB_CONNECTION__credential: makesIngestHub ? 'managedidentity' : ''
      INGEST_HUB_CONNECTION__clientId: makesIngestHub ? clientId : ''
      INGEST_HUB_NAME: makesIngestHub ? ownHub!.outputs.hub.name : ''
      IOT_HUB_CONNECTION_STRING: inVault.?IOT_HUB_CONNECTION_STRING ?? ''
      IOT_HUB_HOSTNAME: callsExistingIotHub
        ? iotHubAccess!.outputs.hostName
        : makesIotHub ? newIotHub!.outputs.hostName : ''

      PRIMARY_ADMIN_SECRET: inVault.PRIMARY_ADMIN_SECRET
      SECONDARY_ADMIN_SECRET: inVault.?SECONDARY_ADMIN_SECRET ?? ''
      ALLOWED_ORIGINS: join(allowedOrigins, ',')
      PUBLIC_URL: publicUrl
      SESSION_TTL: string(sessionTTL)
      SESSION_REQUIRES_KEY: string(sessionRequiresKey)
      SESSION_RATE_LIMIT: string(sessionRateLimit)
      SUBSCRIBE_ON_GRANT: string(subscribeOnGrant)

      CUSTOM_TIMESTAMP_KEY: customTimestampKey
      CUSTOM_DEVICE_ID_KEY: customDeviceIdKey
      TRUSTED_GATEWAYS: join(trustedGateways, ',')
      PREFIX_COMPONENTS: string(prefixComponents)
      PREFIX_MODULES: string(prefixModules)
      FLATTEN_TELEMETRY: string(flattenTelemetry)
      NUMBERS_IN_TEXT: string(numbersInText)
      DEVICE_TIME_ZONE: deviceTimeZone
      MESSAGE_FORMATS: join(messageFormats, ',')
      DEVICE_TOPIC: deviceTopic
      CUSTOM_CONNECTION_STATE_KEY: customConnectionStateKey
      CONNECTION_STATE_ON_TELEMETRY: string(connectionStateOnTelemetry)
      CONNECTION_STATE_CACHE_TTL: string(connectionStateCacheTTL)
      DEVICE_TWIN_CACHE_TTL: string(deviceTwinCacheTTL)
      THROTTLING_INTERVAL: string(throttlingInterval)
      MAX_SENDS_PER_SECOND: string(maxSendsPerSecond)
      DELIVERY_TIMEOUT: string(deliveryTimeout)
      // Batches of one event must not wait for each other.
      BATCH_INTERVAL: string(skipUnreadableEvents ? 0 : batchIntervalMs)
      HISTORY_DAYS: string(historyDays)
      LOG_LEVEL: logLevel
      HEALTH_INTERVAL: string(healthInterval)

      ACCOUNTS_ENABLED: string(accountsEnabled)
      ACCOUNTS_CODE_LENGTH: string(accountsCodeLength)
      ACCOUNTS_SIGN_UP: join(accountsSignUp, ',')
      ACCOUNTS_DEFAULT_PLAN: accountsDefaultPlan
      ACCOUNTS_GUESSES_PER_CLIENT: string(accountsGuessesPerClient)
      ACCOUNTS_GUESSES_OVERALL: string(accountsGuessesOverall)
      ACCOUNTS_SESSIONS_PER_USER: string(accountsSessionsPerUser)
      ACCOUNTS_DENSE_DAYS: string(accountsDenseDays)
      ACCOUNTS_SPARSE_DAYS: string(accountsSparseDays)
      ACCOUNTS_UPLOAD_PERIOD: string(accountsUploadPeriod)
      ACCOUNTS_UPLOAD_MAX_AGE: string(accountsUploadMaxAge)
      ACCOUNTS_UPLOAD_MIN_GAP: string(accountsUploadMinGap)
      PLATFORM_ENABLED: string(platformEnabled)
      PLATFORM_HISTORY_DAYS: string(platformHistoryDays)
      PLATFORM_SESSIONS_PER_CALLER: string(platformSessionsPerCaller)
      PLATFORM_TICK_SECONDS: string(platformTickSeconds)
      PLATFORM_MAX_STREAMS: string(platformMaxStreams)
      PLATFORM_MAP_TILE_URL: platformMapTileUrl
      PLATFORM_MAP_ATTRIBUTION: platformMapAttribution
      PLATFORM_PRIVATE_CALLBACK_HOSTS: join(platformPrivateCallbackHosts, ',')
      PLATFORM_PRIVATE_WORKFLOW_HOSTS: join(platformPrivateWorkflowHosts, ',')
      MAIL_ENDPOINT: hasOptionalApi ? mail!.outputs.endpoint : ''
      MAIL_SENDER: hasOptionalApi ? mail!.outputs.sender : ''
      PUSH_CONNECTION_STRING: accountsEnabled ? push!.outputs.reference : ''
      PUSH_HUB: accountsEnabled ? push!.outputs.hub : ''
    }
  }
}

output functionAppName string = app.outputs.name
output url string = app.outputs.url
output keyVaultName string = vault.outputs.name
@description('Empty unless this deployment made the IoT Hub.')
output iotHubName string = makesIotHub ? uniqueName : ''
