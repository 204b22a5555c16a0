import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type DequeuedMessageItem, type QueueClient, QueueServiceClient } from '@azure/storage-queue';
import type { QueueRules } from './host-json.ts';
import { type Instance, InstanceLost } from './instance.ts';
import { type FunctionMetadata, triggerOf } from './messages.ts';

const MIN_POLL_MS = 100;
/** How long a message stays hidden if its instance is lost. No setting changes it on Azure. */
const HIDDEN_SECONDS = 600;
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;

/** Feeds a Storage queue's messages to one instance, by the real host's rules. */
export class QueueListener {
  private readonly queue: QueueClient;
  private readonly poisonQueue: QueueClient;
  private readonly underWay = new Set<Promise<void>>();
  private isStopped = false;

  constructor(
    private readonly metadata: FunctionMetadata,
    connectionString: string,
    private readonly instance: Instance,
    private readonly rules: QueueRules,
    private readonly print: (line: string) => void,
  ) {
    const { queueName = '' } = triggerOf(metadata);
    const service = QueueServiceClient.fromConnectionString(connectionString, {
      retryOptions: { maxTries: 1 },
    });
    this.queue = service.getQueueClient(queueName);
    this.poisonQueue = service.getQueueClient(`${queueName}-poison`);
    void this.listen();
  }

  stop(): void {
    this.isStopped = true;
  }

  private async listen(): Promise<void> {
    const { newBatchThreshold, maxPollingMs } = this.rules;
    for (let emptyPolls = 0; !this.isStopped; ) {
      const messages = await this.receive();
      for (const message of messages) {
        const handled = this.handle(message)
          .catch((error: Error) => this.report(error))
          .finally(() => this.underWay.delete(handled));
        this.underWay.add(handled);
      }
      while (this.underWay.size > newBatchThreshold) await Promise.race(this.underWay);
      if (messages.length > 0) emptyPolls = 0;
      else await sleep(Math.min(maxPollingMs, backoffMs(emptyPolls++)), undefined, { ref: false });
    }
  }

  private async receive(): Promise<DequeuedMessageItem[]> {
    const options = { numberOfMessages: this.rules.batchSize, visibilityTimeout: HIDDEN_SECONDS };
    try {
      return (await this.queue.receiveMessages(options)).receivedMessageItems;
    } catch (error) {
      // The host waits for a queue that does not exist, and never makes it.
      if ((error as { statusCode?: number }).statusCode !== 404) this.report(error as Error);
      return [];
    }
  }

  private async handle(message: DequeuedMessageItem): Promise<void> {
    const { messageId, popReceipt, messageText, dequeueCount } = message;
    const { maxDequeueCount, retryAfterMs } = this.rules;
    const bytes = Buffer.from(messageText, 'base64');
    if (dequeueCount > maxDequeueCount || !BASE64.test(messageText) || !isUtf8(bytes))
      return this.setAside(message);
    try {
      await this.instance.invoke({
        id: randomUUID(),
        functionName: this.metadata.name,
        input: { string: bytes.toString() },
        triggerMetadata: { DequeueCount: { json: String(dequeueCount) } },
      });
    } catch (error) {
      if (error instanceof InstanceLost) return;
      this.report(error as Error);
      if (dequeueCount === maxDequeueCount) return this.setAside(message);
      await this.queue.updateMessage(messageId, popReceipt, messageText, Math.ceil(retryAfterMs / 1000));
      return;
    }
    await this.queue.deleteMessage(messageId, popReceipt);
  }

  private async setAside({ messageId, popReceipt, messageText }: DequeuedMessageItem): Promise<void> {
    await this.poisonQueue.createIfNotExists();
    await this.poisonQueue.sendMessage(messageText);
    await this.queue.deleteMessage(messageId, popReceipt);
    this.print(`${this.metadata.name} moved a message to ${this.poisonQueue.name}`);
  }

  private report({ message }: Error): void {
    if (!this.isStopped) this.print(`${this.metadata.name} failed: ${message}`);
  }
}

/** The real host varies each step by a fifth. This is its slowest. */
function backoffMs(emptyPolls: number): number {
  return MIN_POLL_MS * (emptyPolls === 0 ? 1 : 1 + 1.2 * 2 ** (emptyPolls - 1));
}
