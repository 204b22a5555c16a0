import type { RequestListener } from 'node:http';
import type { EventHub } from '../event-hub/event-hub.ts';
import { EventPump } from './event-pump.ts';
import { type HostJson, readHostJson } from './host-json.ts';
import { httpGateway } from './http-gateway.ts';
import { Instance, type InstanceOptions } from './instance.ts';
import { type FunctionMetadata, triggerOf } from './messages.ts';
import type { QueueListener } from './queue-listener.ts';
import { Timer } from './timer.ts';

export interface HostOptions extends InstanceOptions {
  httpInstances?: number;
  triggerInstances?: number;
  queueInstances?: number;
  /** The platform's CORS setting. */
  allowedOrigins?: readonly string[];
}

/** Runs the built app as Flex Consumption does: HTTP functions, triggers, queues and timers on separate instances. */
export class Host {
  readonly httpInstances: Instance[];
  readonly triggerInstances: Instance[];
  readonly queueInstances: Instance[];
  readonly timerInstance: Instance;
  pumps: EventPump[] = [];
  timers: Timer[] = [];
  private listeners: QueueListener[] = [];
  private readonly hostJson: HostJson;

  constructor(private readonly options: HostOptions) {
    this.hostJson = readHostJson(options.appDir, options.env);
    const newInstance = (): Instance => new Instance(options, this.hostJson.functionTimeoutMs);
    this.httpInstances = Array.from({ length: options.httpInstances ?? 1 }, newInstance);
    this.triggerInstances = Array.from({ length: options.triggerInstances ?? 1 }, newInstance);
    this.queueInstances = Array.from({ length: options.queueInstances ?? 1 }, newInstance);
    this.timerInstance = newInstance();
  }

  /** Resolves, once the triggers are listening, to what answers HTTP requests. */
  async start(hubs: EventHub[]): Promise<RequestListener> {
    const { allowedOrigins = [], print } = this.options;
    const { routePrefix, batches } = this.hostJson;
    const [loaded] = await Promise.all(
      [...this.httpInstances, ...this.triggerInstances].map((instance) => instance.loaded()),
    );
    const ofType = (type: string): FunctionMetadata[] =>
      loaded?.functions.filter((each) => triggerOf(each).type === type) ?? [];

    this.pumps = ofType('eventHubTrigger').flatMap((metadata) => {
      const { eventHubName } = triggerOf(metadata);
      const hub = hubs.find(({ name }) => name === eventHubName);
      if (!hub) throw new Error(`There is no local Event Hub named ${eventHubName}`);
      return hub.partitions.map((partition) => {
        const owner = this.triggerInstances[partition.id % this.triggerInstances.length] as Instance;
        return new EventPump(partition, owner, metadata, batches, print);
      });
    });
    this.timers = ofType('timerTrigger').map((metadata) => new Timer(metadata, this.timerInstance, print));
    for (const metadata of ofType('queueTrigger')) await this.listenToQueue(metadata);
    return httpGateway({
      functions: ofType('httpTrigger'),
      routePrefix,
      allowedOrigins,
      instances: this.httpInstances,
      print,
    });
  }

  async stop(): Promise<void> {
    for (const source of [...this.pumps, ...this.listeners, ...this.timers]) source.stop();
    await Promise.all(
      [...this.httpInstances, ...this.triggerInstances, ...this.queueInstances, this.timerInstance].map(
        (instance) => instance.stop(),
      ),
    );
  }

  private async listenToQueue(metadata: FunctionMetadata): Promise<void> {
    const { env, print } = this.options;
    const { connection = '' } = triggerOf(metadata);
    const connectionString = env[connection];
    if (!connectionString)
      throw new Error(`The local host reads a queue only by a connection string in ${connection}`);
    const { QueueListener } = await import('./queue-listener.ts');
    for (const instance of this.queueInstances)
      this.listeners.push(
        new QueueListener(metadata, connectionString, instance, this.hostJson.queues, print),
      );
  }
}
