import { mapConcurrently } from '../../support/concurrency.ts';
import { chunk } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Removal } from '../applications/removal.ts';
import { moveHistory, type Rename } from '../attributes/move-history.ts';
import { type Home, homeOf } from '../base/home.ts';
import { isRefusal, orRefusal } from '../base/outcomes.ts';
import type { Part } from '../base/part.ts';
import type { Connections } from '../connections/connections.ts';
import type { Device, DeviceFields } from '../devices/device.ts';
import type { DeviceEdit, DeviceEditor } from '../devices/device-editor.ts';
import type { Exports } from '../exports/exports.ts';
import type { PlatformBase } from '../platform-base.ts';
import { BulkJobs, type BulkRequest, MAX_AWAITED_DEVICES, type Started } from './bulk-jobs.ts';
import { applyOperations, type Operation, renamesIn } from './operations.ts';
import { type DataRemoval, removeData } from './remove-data.ts';

const BATCH = 250;
const AT_ONCE = 8;
const MAX_ERRORS = 100;
const TITLES = { update: 'update', delete: 'deletion', removeData: 'removal of data', rename: 'rename' };

interface Update {
  action: 'update';
  fields?: Partial<DeviceFields>;
  operations?: Operation[];
}

/** The devices are chosen once, so a repeat takes in none that have come to match since. */
type Work = { deviceIds: readonly string[] } & (
  | Update
  | { action: 'delete' }
  | { action: 'removeData'; removal: DataRemoval }
  | { action: 'rename'; rename: Rename }
);

export interface Report {
  counts: Record<string, number>;
  /** The first few. Absent if there are none. */
  errors?: { deviceId: string; message: string }[];
}

/** The name of the count that a device goes into, or why it failed. */
type Outcomes = Map<string, string | Refusal>;
type Call = Pick<BulkRequest, 'application' | 'caller'>;

/** Changes, deletes and clears the data of many devices at once. */
export class FleetOperations implements Part {
  private readonly jobs: BulkJobs<Work, Report>;

  constructor(
    private readonly platform: PlatformBase & {
      deviceEditor: DeviceEditor;
      connections: Connections;
      exports: Exports;
      removal: Removal;
    },
  ) {
    this.jobs = new BulkJobs<Work, Report>(platform, {
      name: 'fleet-operation',
      title: ({ action }) => TITLES[action],
      perform: (work, home) => this.perform(work, home),
      describe: (report, { action }, { name }) => ({
        subject: `Your ${TITLES[action]} in ${name} is done`,
        ...report,
      }),
    });
  }

  start(
    work: Work,
    { application, caller }: Call,
    { email, callbackUrl, forceJob }: BulkRequest['recipient'] & { forceJob?: boolean },
  ): Promise<Started<Report>> {
    const waits = !forceJob && work.deviceIds.length <= MAX_AWAITED_DEVICES;
    return this.jobs.start(work, { application, caller, recipient: { email, callbackUrl }, waits });
  }

  /** Makes an edit that renames one attribute, and has its history follow. */
  async renameAttribute(
    { application, caller }: Call,
    device: Device,
    rename: Rename,
    edit: DeviceEdit,
  ): Promise<Device> {
    // Tried first, so that a name that is taken leaves no job behind.
    let changed = edit(device);
    const first = async (): Promise<void> => {
      const options = { renamed: [rename.from] };
      changed = await this.platform.deviceEditor.change(homeOf(application), device.id, edit, options);
    };
    const work: Work = { action: 'rename', deviceIds: [device.id], rename };
    await this.jobs.start(work, { application, caller, recipient: {}, waits: true, first });
    return changed;
  }

  resumeJobs(): Promise<void> {
    return this.jobs.resume();
  }

  private async perform(work: Work, home: Home): Promise<Report> {
    const { platform } = this;
    switch (work.action) {
      case 'delete':
        await platform.removal.removeDevices(home, work.deviceIds);
        return { counts: { removed: work.deviceIds.length, failed: 0 } };
      case 'update':
        return this.inBatches(home, work, ['updated', 'skipped'], (some) => this.update(home, some, work));
      case 'removeData':
        return this.onEach(home, work, ({ id }) => removeData(id, work.removal, platform));
      case 'rename':
        return this.onEach(home, work, (device) => moveHistory(device, work.rename, platform));
    }
  }

  private async update(
    home: Home,
    devices: Device[],
    { fields, operations = [] }: Update,
  ): Promise<Outcomes> {
    const renames = renamesIn(operations);
    const changes = await this.platform.deviceEditor.changeMany(
      home,
      devices,
      (device) => applyOperations({ ...device, ...fields }, operations),
      { renamed: renames.map(({ from }) => from), isJob: true },
    );
    const outcomes: Outcomes = new Map();
    await mapConcurrently(changes, AT_ONCE, async ([id, change]) => {
      if (isRefusal(change)) return outcomes.set(id, change);
      for (const rename of renames) await moveHistory(change.after, rename, this.platform);
      return outcomes.set(id, change.after === change.before ? 'skipped' : 'updated');
    });
    return outcomes;
  }

  private onEach(home: Home, work: Work, act: (device: Device) => Promise<void>): Promise<Report> {
    return this.inBatches(home, work, ['completed'], async (devices) => {
      const outcomes: Outcomes = new Map();
      await mapConcurrently(devices, AT_ONCE, async (device) => {
        outcomes.set(device.id, (await orRefusal(() => act(device))) ?? 'completed');
      });
      return outcomes;
    });
  }

  private async inBatches(
    { applicationId }: Home,
    { action, deviceIds }: Work,
    counted: string[],
    act: (devices: Device[]) => Promise<Outcomes>,
  ): Promise<Report> {
    const { devices, live } = this.platform;
    const counts = Object.fromEntries(counted.map((name) => [name, 0]));
    const errors: Report['errors'] = [];
    for (const batch of chunk(deviceIds, BATCH)) {
      const outcomes = await act(await devices.some(applicationId, batch));
      for (const deviceId of batch) {
        const outcome = outcomes.get(deviceId) ?? new Refusal(404, 'Device was not found');
        if (isRefusal(outcome)) errors.push({ deviceId, message: outcome.message });
        else counts[outcome] = (counts[outcome] ?? 0) + 1;
      }
    }
    const failed = errors.length;
    if (failed === 0) return { counts: { ...counts, failed } };
    live.log.write('warn', 'a fleet operation failed for some devices', { applicationId, action, failed });
    return { counts: { ...counts, failed }, errors: errors.slice(0, MAX_ERRORS) };
  }
}
