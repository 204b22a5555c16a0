import { Readable } from 'node:stream';
import { validate } from '../../http/input.ts';
import { MAX_DOCUMENT_BYTES } from '../../ports/store.ts';
import { chunk } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import { bytesOf } from '../../support/units.ts';
import type { Removal } from '../applications/removal.ts';
import type { Home } from '../base/home.ts';
import { isRefusal, orRefusal } from '../base/outcomes.ts';
import type { Part } from '../base/part.ts';
import { ResourceStore } from '../base/resource-store.ts';
import { type Device, deviceFields } from '../devices/device.ts';
import type { DeviceEditor, NewDevice } from '../devices/device-editor.ts';
import type { Exports } from '../exports/exports.ts';
import {
  BulkJobs,
  type BulkRequest,
  MAX_AWAITED_DEVICES,
  type Started,
} from '../fleet-operations/bulk-jobs.ts';
import type { PlatformBase } from '../platform-base.ts';
import { type BulkCreation, type Creations, createInBulk, newBulkCreation } from './bulk-creation.ts';
import { type BulkFields, readDeviceSheet } from './device-sheet.ts';
import { deviceFrom, type Particulars, type Recipe } from './recipe.ts';

const BATCH = 250;
/** The job holds both, and a little more. */
const MAX_RECIPE_AND_CSV_BYTES = MAX_DOCUMENT_BYTES - 20 * 1024;
/** The attributes are the recipe's, which were checked when it was saved. */
const ownFields = deviceFields.omit({ attributes: true }).loose();

/** Templates for devices, and the making of devices from them. */
export class Recipes implements Part {
  /** By application. */
  readonly store: ResourceStore<Recipe>;
  readonly counters = {
    deviceRecipeCount: async (applicationId: string) => (await this.store.all(applicationId)).length,
  };
  private readonly jobs: BulkJobs<BulkCreation, Creations>;

  constructor(
    private readonly platform: PlatformBase & {
      deviceEditor: DeviceEditor;
      exports: Exports;
      removal: Removal;
    },
  ) {
    this.store = new ResourceStore(platform.live.store, 'platformrecipes', 'Device recipe', 500);
    this.jobs = new BulkJobs<BulkCreation, Creations>(platform, {
      name: 'bulk-creation',
      title: () => 'creation of devices',
      perform: (creation, home) => this.perform(creation, home),
      describe: ({ csvLines, ...counts }, _, { name }) => ({
        subject: `Your devices in ${name} are created`,
        counts,
        file: { extension: 'csv', content: Readable.from(csvLines) },
      }),
    });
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

  /** A CSV that cannot be read is refused before anything is created. */
  async bulkCreate(
    recipe: Recipe,
    fields: BulkFields,
    { application, caller }: Pick<BulkRequest, 'application' | 'caller'>,
  ): Promise<Started<Creations>> {
    const { devices, exports } = this.platform;
    if (bytesOf([recipe, fields.csv]) > MAX_RECIPE_AND_CSV_BYTES)
      throw new Refusal(413, `The csv and its recipe are limited to ${MAX_RECIPE_AND_CSV_BYTES / 1024} KB`);
    const waits = (await readDeviceSheet(recipe, fields, devices.limit)).rows.length <= MAX_AWAITED_DEVICES;
    const recipient = waits ? fields : await exports.deliveries.required(fields, application, caller);
    return this.jobs.start(newBulkCreation(recipe, fields), { application, caller, recipient, waits });
  }

  resumeJobs(): Promise<void> {
    return this.jobs.resume();
  }

  clearApplication({ applicationId }: Home): Promise<void> {
    return this.store.clear(applicationId);
  }

  private async perform(creation: BulkCreation, home: Home): Promise<Creations> {
    const { platform } = this;
    const creations = await createInBulk(
      creation,
      (wanted) => this.createDevices(creation.recipe, wanted),
      platform,
    );
    // The last batch may have been written after the application's devices were cleared away.
    if (!(await platform.applications.find(home.orgId, home.applicationId)))
      await platform.removal.remove(home);
    return creations;
  }
}

function draftOf(recipe: Recipe, particulars: Particulars): NewDevice {
  return { ...validate(ownFields, deviceFrom(recipe, particulars)), id: particulars.id };
}
