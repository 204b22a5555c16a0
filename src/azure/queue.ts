import { QueueServiceClient } from '@azure/storage-queue';
import { QUEUE_NAME, type Queue } from '../ports/queue.ts';
import type { Settings } from '../settings/settings.ts';
import { managedIdentity } from './identity.ts';
import { callService, statusOf } from './service-call.ts';

const OPTIONS = { retryOptions: { maxTries: 3, retryDelayInMs: 200, maxRetryDelayInMs: 1000 } };

export async function connectQueue(settings: Settings): Promise<Queue> {
  const { STORAGE_CONNECTION_STRING: connectionString, QUEUE_CONNECTION__queueServiceUri: uri = '' } =
    settings;
  const service = connectionString
    ? QueueServiceClient.fromConnectionString(connectionString, OPTIONS)
    : new QueueServiceClient(uri, await managedIdentity(settings), OPTIONS);
  const queue = service.getQueueClient(QUEUE_NAME);
  return {
    send: (message) =>
      callService('Queue Storage', async (abortSignal) => {
        // The Functions host takes only Base64.
        const text = Buffer.from(JSON.stringify(message)).toString('base64');
        try {
          await queue.sendMessage(text, { abortSignal });
        } catch (error) {
          if (statusOf(error) !== 404) throw error;
          await queue.createIfNotExists({ abortSignal });
          await queue.sendMessage(text, { abortSignal });
        }
      }),
  };
}
