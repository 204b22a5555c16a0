import type { Stamps } from '../base/resource-store.ts';

export interface Command extends Stamps {
  name: string;
  payload?: unknown;
}
