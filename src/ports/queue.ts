/** Hands a small message to an instance of the queue's function: at least once, and in no set order. */
export interface Queue {
  /** Fails with a `ServiceError`. */
  send(message: object): Promise<void>;
}

export const QUEUE_NAME = 'devicecast-workflows';
