import { app, type EventHubFunctionOptions, type InvocationContext } from '@azure/functions';
import { decodeInSlices } from '../events/decode-batch.ts';
import { loadFormats } from '../formats/catalog.ts';
import { eventHubName, type HubSetting, hasIngestHub } from '../settings/settings.ts';
import { lazy } from '../support/concurrency.ts';
import { withRetries } from './event-retries.ts';
import type { Instance } from './instance.ts';

export function registerEventTriggers(instance: Instance): void {
  // With a malformed setting nothing listens, and the events wait in the hub until it is mended.
  const { settings } = instance;
  if (!settings) return;

  const formats = lazy(() => loadFormats(settings.MESSAGE_FORMATS));
  const handle = async (bodies: unknown, { triggerMetadata }: InvocationContext): Promise<void> => {
    const { live, optional } = await instance.services();
    const hooks = await optional.batchHooks();
    const slices = decodeInSlices(bodies as Buffer[], triggerMetadata, settings, await formats());
    for (const { warnings, ...batch } of slices) {
      for (const { cause, ...example } of warnings) live.metrics.warn(cause, example);
      await live.pipeline.process(batch, hooks);
    }
  };

  const listenTo = (
    hub: HubSetting,
    consumerGroup: string,
  ): EventHubFunctionOptions & { dataType: string } => ({
    connection: `${hub}_CONNECTION`,
    eventHubName: eventHubName(settings, hub) as string,
    consumerGroup,
    cardinality: 'many',
    // Otherwise the host parses the bodies itself, and one that is not JSON fails the whole batch.
    dataType: 'binary',
    ...withRetries(handle, settings.SKIP_UNREADABLE_EVENTS, instance.log),
  });

  // In lower case, as Resource Manager stores the names of always-ready functions.
  app.eventHub('device-events', listenTo('EVENT_HUB', settings.EVENT_HUB_CONSUMER_GROUP));
  if (hasIngestHub(settings)) app.eventHub('ingested-events', listenTo('INGEST_HUB', '$Default'));
}
