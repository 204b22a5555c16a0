import { validate } from '../../http/input.ts';
import { chunk } from '../../support/lists.ts';
import type { Refusal } from '../../support/refusal.ts';
import type { Home } from '../base/home.ts';
import { isRefusal, orRefusal } from '../base/outcomes.ts';
import type { Part } from '../base/part.ts';
import { ResourceStore } from '../base/resource-store.ts';
import { type Device, deviceFields } from '../devices/device.ts';
import type { DeviceEditor, NewDevice } from '../devices/device-editor.ts';
import type { PlatformBase } from '../platform-base.ts';
import { deviceFrom, type Particulars, type Recipe } from './recipe.ts';

const BATCH = 250;
/** The attributes are the recipe's, which were checked when it was saved. */
const ownFields = deviceFields.omit({ attributes: true }).loose();

export class Recipes implements Part {
  /** By application. */
  readonly store: ResourceStore<Recipe>;
  readonly counters = {
    deviceRecipeCount: async (applicationId: string) => (await this.store.all(applicationId)).length,
  };

  constructor(private readonly platform: PlatformBase & { deviceEditor: DeviceEditor }) {
    this.store = new ResourceStore(platform.live.store, 'platformrecipes', 'Device recipe', 500);
  }

  /** Undefined also while its application is being cleared away. */
  async find(applicationId: string, id: string): Promise<Recipe | undefined> {
    const recipe = await this.store.find(applicationId, id);
    const application = recipe && (await this.platform.applications.find(recipe.home.orgId, applicationId));
    return application && recipe;
  }

  /** Gives each device, or why it was refused. Safe to repeat: a device that exists is given as it is. */
  async createDevices(recipe: Recipe, wanted: Particulars[]): Promise<(Device | Refusal)[]> {
    const outcomes: (Device | Refusal)[] = [];
    for (const batch of chunk(wanted, BATCH)) {
      const drafts = await Promise.all(batch.map((each) => orRefusal(() => draftOf(recipe, each))));
      const valid = drafts.filter((draft): draft is NewDevice => !isRefusal(draft));
      const created = (await this.platform.deviceEditor.createMany(recipe.home, valid)).values();
      for (const draft of drafts) outcomes.push(isRefusal(draft) ? draft : (created.next().value as Device));
    }
    return outcomes;
  }

  clearApplication({ applicationId }: Home): Promise<void> {
    return this.store.clear(applicationId);
  }
}

function draftOf(recipe: Recipe, particulars: Particulars): NewDevice {
  return { ...validate(ownFields, deviceFrom(recipe, particulars)), id: particulars.id };
}
