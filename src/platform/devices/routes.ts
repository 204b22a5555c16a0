import * as z from 'zod';
import type { Request } from '../../http/messages.ts';
import { shardOf } from '../../storage/shards.ts';
import { Refusal } from '../../support/refusal.ts';
import { DEVICE_RULES, OR_DEVICE, reads } from '../access/scopes.ts';
import { id, jsonParameter, listParameter, queryFlag, tagSelectors } from '../base/fields.ts';
import { homeOf } from '../base/home.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { hasTag } from '../base/query-language.ts';
import { Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import type { Platform } from '../platform.ts';
import type { Device } from './device.ts';
import { deviceClass, deviceFields } from './device.ts';
import { reachedDevice, reachedDevices } from './reach.ts';
import { connectionStatus, deviceQuery, isGateway, tagsByKey } from './selection.ts';

const MAX_ANCESTORS = 32;
const flags = z.object({
  excludeConnectionInfo: queryFlag,
  tagsAsObject: queryFlag,
  attributesAsObject: queryFlag,
});

export const deviceRoutes = resourceRoutes({
  scope: 'device',
  audited: 'Device',
  presenter: new Presenter<Device>('device', 'devices', deviceFields, show),
  rules: { list: reads('devices.get', OR_DEVICE), get: DEVICE_RULES.get, patch: DEVICE_RULES.patch },
  listQuery: listQuery(['name'], ['connectionStatus']).safeExtend({
    ...flags.shape,
    deviceClass: listParameter(deviceClass),
    tagFilter: jsonParameter(tagSelectors),
    parentId: z.union([id, z.literal('')]).optional(),
    query: jsonParameter(z.unknown()),
  }),
  itemQuery: flags,
  postBody: deviceFields,
  patchBody: deviceFields.partial(),

  async list(input, platform) {
    const { deviceClass, tagFilter, parentId, query } = input.query;
    const devices = (await reachedDevices(input, platform))
      .filter(deviceQuery(query))
      .filter((device) => !deviceClass?.length || deviceClass.includes(device.deviceClass))
      .filter((device) => !tagFilter?.length || tagFilter.some((tag) => hasTag(device.tags, tag)))
      .filter((device) => parentId === undefined || (device.parentId ?? '') === parentId);
    const filters = {
      deviceClass: deviceClass?.length === 1 ? deviceClass[0] : deviceClass,
      tagFilter,
      parentId: parentId === '' ? null : parentId,
      query,
    };
    return { ...pageOf(devices, input.query, { connectionStatus }), ...filters };
  },

  get: reachedDevice,

  async create({ application, body }, platform) {
    const device: Device = {
      tags: [],
      attributes: [],
      deviceClass: 'standalone',
      ...body,
      ...newStamps(),
      connectionInfo: { connected: null },
    };
    await checkRelatives(application.id, device, body, platform);
    await platform.homes.put(shardOf(device.id), device.id, {
      orgId: application.orgId,
      applicationId: application.id,
    });
    return { item: await platform.devices.add(application.id, device) };
  },

  async patch({ application, id, body }, platform) {
    const { devices, history, callers } = platform;
    let before = await devices.get(application.id, id);
    await checkRelatives(application.id, { ...before, ...body }, body, platform);
    const store = (): Promise<Device> =>
      devices.change(application.id, id, (stored) => {
        before = stored;
        const changed = touched({ ...stored, ...body });
        return changed.deviceClass === 'peripheral' ? changed : { ...changed, gatewayId: undefined };
      });
    const device = await (body.tags || body.deviceClass
      ? callers.changeRights(homeOf(application), store)
      : store());
    const lost = before.attributes.filter(
      (old) =>
        !device.attributes.some(({ name, dataType }) => name === old.name && dataType === old.dataType),
    );
    if (lost.length > 0)
      await history.forgetKeys(
        id,
        lost.map(({ name }) => name),
      );
    return device;
  },

  remove: ({ application, id }, { removal }) =>
    removal.remove({ orgId: application.orgId, applicationId: application.id, deviceId: id }),
});

/** Checks only what `changes` touches, so that a device whose gateway or parent is gone can still be edited. */
async function checkRelatives(
  applicationId: string,
  device: Device,
  changes: Partial<Device>,
  { devices }: Platform,
): Promise<void> {
  if (changes.gatewayId && device.deviceClass !== 'peripheral')
    throw new Refusal(400, 'gatewayId: only a peripheral has one');
  if (changes.gatewayId || changes.deviceClass === 'peripheral') {
    const gateway = await devices.find(applicationId, device.gatewayId ?? '');
    if (!gateway || !isGateway(gateway) || gateway.id === device.id) {
      throw new Refusal(400, 'gatewayId: must name a gateway or edgeCompute device of this application');
    }
  }
  let ancestorId = changes.parentId;
  for (let depth = 0; ancestorId; depth++) {
    if (ancestorId === device.id || depth === MAX_ANCESTORS) {
      throw new Refusal(400, `parentId: must not form a circle, or more than ${MAX_ANCESTORS} levels`);
    }
    const ancestor = await devices.find(applicationId, ancestorId);
    if (!ancestor && depth === 0) throw new Refusal(400, 'parentId: must name a device of this application');
    ancestorId = ancestor?.parentId;
  }
}

function show(device: Device, { query }: Request): object {
  const isOn = (flag: keyof typeof flags.shape): boolean =>
    queryFlag.safeParse(query.get(flag)).data === true;
  return {
    ...device,
    ...(isOn('excludeConnectionInfo') && { connectionInfo: undefined }),
    ...(isOn('tagsAsObject') && { tags: tagsByKey(device) }),
    ...(isOn('attributesAsObject') && {
      attributes: Object.fromEntries(device.attributes.map((attribute) => [attribute.name, attribute])),
    }),
  };
}
