import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface BatchRules {
  maxSize: number;
  minSize: number;
  /** How long a batch smaller than `minSize` is held back. */
  maxWaitMs: number;
  /** Where a partition without a checkpoint is read from. */
  startsAtEnd: boolean;
}

export interface QueueRules {
  batchSize: number;
  /** More messages are fetched once no more than this many are under way. */
  newBatchThreshold: number;
  maxPollingMs: number;
  /** How long a message stays hidden after its function has failed. */
  retryAfterMs: number;
  maxDequeueCount: number;
}

/** The part of `host.json` that the local host follows. */
export interface HostJson {
  routePrefix: string;
  functionTimeoutMs: number;
  batches: BatchRules;
  queues: QueueRules;
}

/** As on Azure, a setting such as `AzureFunctionsJobHost__extensions__http__routePrefix` overrides the file. */
export function readHostJson(appDir: string, env: Record<string, string | undefined>): HostJson {
  const file = JSON.parse(readFileSync(join(appDir, 'host.json'), 'utf8'));
  const read = (...path: string[]): string | undefined =>
    env[['AzureFunctionsJobHost', ...path].join('__')] ??
    path.reduce((section, key) => section?.[key], file)?.toString();
  const ofEventHubs = (...path: string[]): string | undefined => read('extensions', 'eventHubs', ...path);
  const ofQueues = (...path: string[]): string | undefined => read('extensions', 'queues', ...path);
  const size = (name: string, otherwise: string, section = ofEventHubs): number => {
    const text = section(name) ?? otherwise;
    if (!/^[1-9]\d*$/.test(text)) throw new Error(`The host's ${name} must be a whole number above 0`);
    return Number(text);
  };
  const batchSize = size('batchSize', '16', ofQueues);
  if (batchSize > 32) throw new Error("The host's batchSize must be at most 32");
  return {
    routePrefix: read('extensions', 'http', 'routePrefix') ?? 'api',
    functionTimeoutMs: toMilliseconds('functionTimeout', read('functionTimeout') ?? '00:30:00'),
    batches: {
      maxSize: size('maxEventBatchSize', '100'),
      minSize: size('minEventBatchSize', '1'),
      maxWaitMs: toMilliseconds('maxWaitTime', ofEventHubs('maxWaitTime') ?? '00:01:00'),
      startsAtEnd: ofEventHubs('initialOffsetOptions', 'type') === 'fromEnd',
    },
    queues: {
      batchSize,
      newBatchThreshold: Number(ofQueues('newBatchThreshold') ?? batchSize >> 1),
      maxPollingMs: toMilliseconds('maxPollingInterval', ofQueues('maxPollingInterval') ?? '00:01:00'),
      retryAfterMs: toMilliseconds('visibilityTimeout', ofQueues('visibilityTimeout') ?? '00:00:00'),
      maxDequeueCount: size('maxDequeueCount', '5', ofQueues),
    },
  };
}

function toMilliseconds(name: string, timeSpan: string): number {
  if (!/^\d+:\d+:\d+(\.\d+)?$/.test(timeSpan)) throw new Error(`The host's ${name} must be hh:mm:ss`);
  return timeSpan.split(':').reduce((sum, part) => sum * 60 + Number(part), 0) * 1000;
}
