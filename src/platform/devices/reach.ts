import { Refusal } from '../../support/refusal.ts';
import type { InApplication, Input } from '../base/route.ts';
import type { Platform } from '../platform.ts';
import type { Device } from './device.ts';
import { coveredBy, type Selector, selectDevices, speaksFor } from './selection.ts';

type Call = Input & InApplication;

/** The device in the path, to be read or commanded. */
export async function reachedDevice(
  { application, caller, id }: Call,
  { devices }: Platform,
): Promise<Device> {
  const device = await devices.get(application.id, id);
  if (!coveredBy(caller.key)(device)) throw new Refusal(403, 'The access key does not cover this device');
  return device;
}

/** The device in the path, to be reported for. */
export async function representedDevice(
  { application, caller, id }: Call,
  { devices }: Platform,
): Promise<Device> {
  const device = caller.device?.id === id ? caller.device : await devices.get(application.id, id);
  if (caller.device && !speaksFor(caller.device, device)) {
    throw new Refusal(403, 'A device reports only for itself and, as a gateway, for its peripherals');
  }
  return device;
}

/** Those of the selected devices that the caller may read and command. */
export async function reachedDevices(
  { application, caller }: Call,
  { devices }: Platform,
  selector: Selector = {},
): Promise<Device[]> {
  return (await selectDevices(devices, application.id, selector)).filter(coveredBy(caller.key));
}
