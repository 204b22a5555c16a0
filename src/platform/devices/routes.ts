import * as z from 'zod';
import { DEVICE_RULES, OR_DEVICE, reads } from '../access/scopes.ts';
import { id, jsonParameter, listParameter, queryFlag, tagSelectors } from '../base/fields.ts';
import { homeOf } from '../base/home.ts';
import { listQuery, pageInSlices } from '../base/lists.ts';
import { hasTag } from '../base/query-language.ts';
import { Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { type Device, deviceClass, deviceFields } from './device.ts';
import { isOn, shaped, shapeFlags, shown } from './presentation.ts';
import { reachedDevice, reachedDevices } from './reach.ts';
import { connectionStatus, queryParameter } from './selection.ts';

const flags = shapeFlags.extend({ excludeConnectionInfo: queryFlag });

export const deviceRoutes = resourceRoutes({
  scope: 'device',
  audited: 'Device',
  presenter: new Presenter<Device>('device', 'devices', deviceFields, (device, request) => ({
    ...shaped(shown(device), request),
    ...(isOn('excludeConnectionInfo', request) && { connectionInfo: undefined }),
  })),
  rules: { list: reads('devices.get', OR_DEVICE), get: DEVICE_RULES.get, patch: DEVICE_RULES.patch },
  listQuery: listQuery(['name'], ['connectionStatus']).safeExtend({
    ...flags.shape,
    deviceClass: listParameter(deviceClass),
    tagFilter: jsonParameter(tagSelectors),
    parentId: z.union([id, z.literal('')]).optional(),
    query: queryParameter,
    queryDeleted: queryFlag.refine(
      (isOn) => !isOn,
      'a deleted device is gone for good, and cannot be listed',
    ),
  }),
  itemQuery: flags,
  postBody: deviceFields,
  patchBody: deviceFields.partial(),

  async list(input, platform) {
    const { deviceClass, tagFilter, parentId, query } = input.query;
    const devices = await reachedDevices(input, platform, { deviceQuery: query });
    const test = (device: Device): boolean =>
      (!deviceClass?.length || deviceClass.includes(device.deviceClass)) &&
      (!tagFilter?.length || tagFilter.some((tag) => hasTag(device.tags, tag))) &&
      (parentId === undefined || (device.parentId ?? '') === parentId);
    const page = await pageInSlices(devices, input.query, { test, sortKeys: { connectionStatus } });
    const filters = {
      deviceClass: deviceClass?.length === 1 ? deviceClass[0] : deviceClass,
      tagFilter,
      parentId: parentId === '' ? null : parentId,
      query,
    };
    return { ...page, ...filters };
  },

  get: reachedDevice,

  create: async ({ application, body }, { deviceEditor }) => ({
    item: await deviceEditor.create(homeOf(application), body),
  }),

  patch: ({ application, id, body }, { deviceEditor }) =>
    deviceEditor.change(homeOf(application), id, (device) => ({ ...device, ...body })),

  remove: ({ application, id }, { removal }) => removal.remove({ ...homeOf(application), deviceId: id }),
});
