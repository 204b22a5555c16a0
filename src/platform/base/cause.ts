export interface Source {
  sourceType: 'user' | 'apiToken' | 'device' | 'public' | 'flow';
  sourceId: string;
  sourceName: string;
}

/** Who or what makes a change. */
export interface Cause {
  source: Source;
  /** How many workflow runs have led to it, each by triggering the next. */
  hops?: number;
  /** Given by work that may be repeated: changes with the same id are made once. */
  id?: string;
}
