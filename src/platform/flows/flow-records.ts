import type { Store } from '../../ports/store.ts';
import { fingerprint } from '../../support/secrets.ts';
import { ResourceStore } from '../base/resource-store.ts';
import type { Flow, FlowVersion } from './flow.ts';

/** A fifth of the flows that `host.json` lets an instance work on at once, so one application cannot fill it. */
const MAX_FLOWS = 100;
const MAX_VERSIONS = 100;

export class FlowRecords {
  /** By application. */
  readonly flows: ResourceStore<Flow>;
  /** By flow. */
  readonly versions: ResourceStore<FlowVersion>;

  constructor(store: Store) {
    this.flows = new ResourceStore(store, 'platformflows', 'Flow', MAX_FLOWS);
    this.versions = new ResourceStore(store, 'platformflowversions', 'Flow version', MAX_VERSIONS);
  }

  async findVersion(flowId: string, idOrName: string): Promise<FlowVersion | undefined> {
    return (
      (await this.versions.find(flowId, idOrName)) ??
      this.versions.find(flowId, versionIdOf(flowId, idOrName))
    );
  }
}

/** An id that follows from the name keeps names unique across instances. */
export function versionIdOf(flowId: string, name: string): string {
  return fingerprint(`${flowId}:${name}`).slice(0, 24);
}
