import * as z from 'zod';
import { Refusal } from '../../../support/refusal.ts';
import { OK } from '../../base/replies.ts';
import { valueOrThrow } from '../run/failures.ts';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';
import { toJson } from '../run/payload-values.ts';
import { devicesField, idTemplates, tagTemplates } from './parts/devices.ts';

const shape = {
  nameTemplate: field.source,
  payloadTemplate: field.source,
  payloadTemplateType: z.enum(['json', 'string', 'path']).default('json'),
  deviceIdsPath: field.source,
  sendToDeviceIds: idTemplates,
  sendToDeviceTags: tagTemplates,
  deviceQueryJsonTemplate: field.source,
};

export const deviceSendCommandNode = nodeType(shape, (config) => {
  const name = field.filled(config, 'nameTemplate');
  const payload = field.inLanguage[config.payloadTemplateType](config, 'payloadTemplate');
  const targets = devicesField({
    ids: config.sendToDeviceIds,
    tags: config.sendToDeviceTags,
    idsAtPath: config.deviceIdsPath ? field.reader(config, 'deviceIdsPath') : undefined,
    query: config.deviceQueryJsonTemplate ? field.query(config, 'deviceQueryJsonTemplate') : undefined,
  });
  return {
    async run(visit) {
      const outcome = await visit.act(async (cause) => {
        const command = { name: name(visit), payload: toJson(payload(visit), visit.budget) };
        const { throttled } = await visit.services.commandSender.send(
          visit.home,
          await targets(visit),
          command,
          cause,
        );
        if (throttled.length === 0) return OK;
        throw new Refusal(
          429,
          `${throttled.length} of the devices were over their limit of commands, and did not get it`,
        );
      });
      valueOrThrow(outcome);
    },
  };
});
