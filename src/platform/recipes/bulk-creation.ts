import { createHmac } from 'node:crypto';
import { newId } from '../../identity/ids.ts';
import { chunk } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import { newSecret } from '../../support/secrets.ts';
import type { Removal } from '../applications/removal.ts';
import { isRefusal } from '../base/outcomes.ts';
import { newStamps } from '../base/resource-store.ts';
import type { Device } from '../devices/device.ts';
import { csvLine } from '../exports/csv.ts';
import { type AccessKey, newKey } from '../keys/key.ts';
import type { PlatformBase } from '../platform-base.ts';
import {
  type BulkFields,
  type DeviceRow,
  filledCells,
  RESULT_COLUMNS,
  readDeviceSheet,
} from './device-sheet.ts';
import type { Particulars, Recipe } from './recipe.ts';

const BATCH = 250;
const INDEX_DIGITS = 4;

/** A row's ids and secret follow from this and its place, so a repeat makes the same ones. */
export interface BulkCreation {
  /** As it was when the call was made. */
  recipe: Recipe;
  fields: BulkFields;
  deviceIdPrefix: string;
  keyIdPrefix: string;
  seed: string;
}

export interface Creations {
  created: number;
  failed: number;
  csvLines: string[];
}

type CreateDevices = (wanted: Particulars[]) => Promise<(Device | Refusal)[]>;

interface Attempt {
  row: DeviceRow;
  deviceId: string;
  keyId: string;
  secret: string;
  key?: AccessKey;
  device?: Device;
  refusal?: Refusal;
}

export function newBulkCreation(recipe: Recipe, fields: BulkFields): BulkCreation {
  const newPrefix = (): string => newId().slice(0, -INDEX_DIGITS);
  return { recipe, fields, deviceIdPrefix: newPrefix(), keyIdPrefix: newPrefix(), seed: newSecret() };
}

/** Safe to repeat. It stops early once the application is gone. */
export async function createInBulk(
  creation: BulkCreation,
  createDevices: CreateDevices,
  { applications, devices, keys, removal }: PlatformBase & { removal: Removal },
): Promise<Creations> {
  const { recipe, fields } = creation;
  const { orgId, applicationId } = recipe.home;
  const { columns, rows } = await readDeviceSheet(recipe, fields, devices.limit);
  const ifKeys = (...cells: unknown[]): unknown[] => (fields.makeUniqueKeySecret ? cells : []);
  const { id, key, secret, errors } = RESULT_COLUMNS;
  const header = [...columns.map(({ heading }) => heading), id, ...ifKeys(key, secret), errors];
  const result = { created: 0, failed: 0, csvLines: [csvLine(header)] };
  const attempts = rows.map((row, index) => attemptOf(row, index, creation));
  for (const batch of chunk(attempts, BATCH)) {
    if (!(await applications.find(orgId, applicationId))) break;
    const deleted = await removal.deletedAmong(
      recipe.home,
      batch.flatMap(({ deviceId, keyId }) => [deviceId, keyId]),
    );
    for (const attempt of batch)
      if (deleted.has(attempt.deviceId))
        attempt.refusal = new Refusal(410, 'It was created, and has been deleted since');
    // The key comes first: one that nobody has seen is easily taken back, and a device is not.
    if (fields.makeUniqueKeySecret)
      await addKeys(
        batch.filter(({ keyId }) => !deleted.has(keyId)),
        applicationId,
        keys,
      );
    await addDevices(batch, createDevices);
    const unused = batch.filter(({ key, device, deviceId }) => !device && (key || deleted.has(deviceId)));
    await keys.remove(applicationId, ...unused.map(({ keyId }) => keyId));
    for (const { row, device, key, secret, refusal } of batch) {
      result[device ? 'created' : 'failed']++;
      const credentials = ifKeys(device && key?.key, device && key && secret);
      result.csvLines.push(
        csvLine([...filledCells(columns, row, device), device?.id, ...credentials, refusal?.message]),
      );
    }
  }
  return result;
}

function attemptOf(
  row: DeviceRow,
  index: number,
  { deviceIdPrefix, keyIdPrefix, seed }: BulkCreation,
): Attempt {
  const suffix = index.toString(16).padStart(INDEX_DIGITS, '0');
  return {
    row,
    deviceId: deviceIdPrefix + suffix,
    keyId: keyIdPrefix + suffix,
    secret: createHmac('sha256', seed).update(suffix).digest().toString('hex', 0, 24),
    refusal: isRefusal(row.wanted) ? row.wanted : undefined,
  };
}

async function addKeys(batch: Attempt[], applicationId: string, keys: PlatformBase['keys']): Promise<void> {
  const open = batch.filter(({ refusal }) => !refusal);
  const wanted = open.map(({ deviceId, keyId, secret }) =>
    newKey({ deviceIds: [deviceId] }, { ...newStamps(), id: keyId }, secret),
  );
  const outcomes = await keys.addMany(applicationId, wanted);
  open.forEach((attempt, index) => {
    const outcome = outcomes[index];
    if (isRefusal(outcome)) attempt.refusal = outcome;
    else attempt.key = outcome;
  });
}

async function addDevices(batch: Attempt[], createDevices: CreateDevices): Promise<void> {
  const open = batch.filter(({ refusal }) => !refusal);
  const outcomes = await createDevices(open.map(({ row, deviceId }) => ({ ...row.wanted, id: deviceId })));
  open.forEach((attempt, index) => {
    const outcome = outcomes[index];
    if (isRefusal(outcome)) attempt.refusal = outcome;
    else attempt.device = outcome;
  });
}
