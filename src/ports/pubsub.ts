/** Sockets to browsers, one group per session. A failure of the service is a `ServiceError`. */
export interface PubSub {
  /** A URL whose short-lived token joins this one group and carries no role. */
  clientUrl(group: string): Promise<string>;
  /**
   * One call to the service, never retried, for at most `MAX_GROUPS_PER_SEND` groups. Only sends to a single
   * group keep their order. A body or filter that the service will never take is a `RejectedCall`.
   */
  send(groups: readonly string[], json: string | Buffer): Promise<void>;
  hasConnections(group: string): Promise<boolean>;
  closeConnections(group: string, reason: string): Promise<void>;
  /** Joins groups as a client. From when it resolves, the listener hears all that is sent, until the socket ends. */
  listen(groups: readonly string[], listener: GroupListener): Promise<{ close(): void }>;
}

export interface GroupListener {
  /** With the JSON that was sent, parsed. */
  onMessage(data: unknown): void;
  /** For whatever reason. The socket is not opened again. */
  onClose(): void;
}

/** Web PubSub may refuse a filter of about 100 clauses. */
export const MAX_GROUPS_PER_SEND = 90;
/** Web PubSub's 1 MB frame, less room for its own envelope. */
export const MAX_FRAME_BYTES = 1024 * 1024 - 4096;
/** Web PubSub parses a JSON body, with .NET's limit on nesting. */
export const MAX_FRAME_DEPTH = 64;
