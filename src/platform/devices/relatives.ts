import { memoize } from '../../support/memoize.ts';
import { Refusal } from '../../support/refusal.ts';
import { type Device, isGateway } from './device.ts';

const MAX_ANCESTORS = 32;

type Relative = Pick<Device, 'id' | 'deviceClass' | 'gatewayId' | 'parentId'>;
export type FindDevice = (id: string) => Promise<Device | undefined>;

/** Checks only what has changed, so that a device whose gateway or parent is gone can still be edited. */
export async function checkRelatives(
  device: Relative,
  before: Relative | undefined,
  find: FindDevice,
): Promise<void> {
  const isPeripheral = device.deviceClass === 'peripheral';
  const hasNewGateway = device.gatewayId !== before?.gatewayId;
  if (!isPeripheral && hasNewGateway && device.gatewayId)
    throw new Refusal(400, 'gatewayId: only a peripheral has one');
  if (isPeripheral && (hasNewGateway || before?.deviceClass !== 'peripheral')) {
    const gateway = await find(device.gatewayId ?? '');
    if (!gateway || !isGateway(gateway) || gateway.id === device.id) {
      throw new Refusal(400, 'gatewayId: must name a gateway or edgeCompute device of this application');
    }
  }
  let ancestorId = device.parentId === before?.parentId ? undefined : device.parentId;
  for (let depth = 0; ancestorId; depth++) {
    if (ancestorId === device.id || depth === MAX_ANCESTORS) {
      throw new Refusal(400, `parentId: must not form a circle, or more than ${MAX_ANCESTORS} levels`);
    }
    const ancestor = await find(ancestorId);
    if (!ancestor && depth === 0) throw new Refusal(400, 'parentId: must name a device of this application');
    ancestorId = ancestor?.parentId;
  }
}

/** Gives a device's parent, that one's parent, and so on. Racing edits may have closed a circle, which ends it. */
export function ancestorsAmong(all: Device[]): (device: Device) => string[] {
  const parents = new Map(all.map(({ id, parentId }) => [id, parentId]));
  const lineFrom = memoize((parentId) => {
    const line = new Set<string>();
    let id: Device['parentId'] = parentId;
    for (; id && !line.has(id) && line.size < MAX_ANCESTORS; id = parents.get(id)) line.add(id);
    return [...line];
  });
  return ({ parentId }) => (parentId ? lineFrom(parentId) : []);
}
