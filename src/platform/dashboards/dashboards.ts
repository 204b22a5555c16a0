import type { Issuer } from '../../live/sessions/device-access.ts';
import type { Home } from '../base/home.ts';
import type { Part } from '../base/part.ts';
import type { Organizations } from '../organizations/organizations.ts';
import { DashboardEditor } from './dashboard-editor.ts';
import { DashboardStore } from './dashboard-store.ts';
import type { DataServices } from './data/source.ts';
import { Dependants } from './views/dependants.ts';
import { SharedReads } from './views/shared-reads.ts';
import { Views } from './views/views.ts';

export class Dashboards implements Part {
  readonly store: DashboardStore;
  readonly editor: DashboardEditor;
  readonly views: Views;
  readonly reads: SharedReads;
  readonly counters = { dashCount: async (id: string): Promise<number> => (await this.store.all(id)).length };

  constructor(platform: DataServices & { organizations: Organizations }) {
    this.store = new DashboardStore(platform.live.store);
    const dependants = new Dependants(platform.live.store);
    this.views = new Views(platform, this.store, dependants);
    this.reads = new SharedReads(platform, dependants);
    this.editor = new DashboardEditor(platform, this.store, this.views);
    platform.organizations.dashboards = this.editor;
    platform.callers.onReview((realm) => this.views.reviewDependants(realm));
  }

  /** A view's grants carry live values only, or its viewer could query history at will. */
  historyStart(issuers: Issuer[]): number {
    return issuers.some((issuer) => this.views.isIssuer(issuer)) ? Number.POSITIVE_INFINITY : 0;
  }

  clearApplication({ applicationId }: Home): Promise<void> {
    return this.editor.clearOwner(applicationId);
  }

  tend(): Promise<void> {
    return this.views.reviewOverdue();
  }
}
