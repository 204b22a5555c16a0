/** What the local host and its instances say to each other, in place of the real host's gRPC. */

export interface Binding {
  name: string;
  type: string;
  direction: 'in' | 'out';
  route?: string;
  methods?: string[];
  schedule?: string;
  eventHubName?: string;
  queueName?: string;
  /** The name of a setting. */
  connection?: string;
  consumerGroup?: string;
  cardinality?: string;
  dataType?: string;
}

interface Duration {
  seconds: number;
}

export interface FunctionMetadata {
  name: string;
  bindings: Record<string, Binding>;
  retryOptions?: {
    maxRetryCount: number;
    delayInterval?: Duration;
    minimumInterval?: Duration;
    maximumInterval?: Duration;
  };
}

export type TypedData =
  { string: string } | { json: string } | { http: object } | { collectionBytes: { bytes: Uint8Array[] } };

export interface Invocation {
  id: string;
  functionName: string;
  /** Event bodies travel as one buffer, which is far cheaper to copy than thousands. */
  input: TypedData | { joined: Uint8Array; lengths: Uint32Array };
  triggerMetadata: Record<string, TypedData>;
}

export interface Loaded {
  functions: FunctionMetadata[];
  /** Where the Functions library takes streamed HTTP requests. */
  httpUri: string | undefined;
  loadMs: number;
}

export type Report = { loaded: Loaded } | { id: string; error?: string };

export function triggerOf({ bindings }: FunctionMetadata): Binding {
  return Object.values(bindings).find(({ direction }) => direction === 'in') as Binding;
}
