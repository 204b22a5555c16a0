import { app } from '@azure/functions';
import { QUEUE_NAME } from '../ports/queue.ts';
import type { Instance } from './instance.ts';
import { queueConnectionOf } from './optional-parts.ts';

export function registerQueueTrigger(instance: Instance): void {
  const connection = instance.settings?.PLATFORM_ENABLED && queueConnectionOf(instance.settings);
  if (!connection) return;
  app.storageQueue('workflows', {
    connection,
    queueName: QUEUE_NAME,
    handler: async (message) => (await instance.services()).optional.runFlow(message),
  });
}
