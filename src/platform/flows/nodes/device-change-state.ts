import * as z from 'zod';
import { validate } from '../../../http/input.ts';
import { id } from '../../base/fields.ts';
import { OK } from '../../base/replies.ts';
import { timeForm } from '../../base/times.ts';
import * as field from '../run/fields.ts';
import { entry, nodeType } from '../run/node-type.ts';
import { toJson } from '../run/payload-values.ts';
import { resultWriter } from '../run/results.ts';
import { dataMethod, objectField, pairs } from './parts/objects.ts';

const target = z.object({ deviceId: id });
const shape = {
  deviceId: field.source,
  deviceIdTemplateType: z.enum(['stringTemplate', 'jsonPath']).default('stringTemplate'),
  attrDataMethod: dataMethod,
  attrInfos: z
    .array(entry({ key: field.source, valueTemplate: field.source }))
    .max(256)
    .default([]),
  attrJsonTemplate: field.source,
  attrPayloadPath: field.source,
  timeSourceType: z.enum(['payloadTime', 'now', 'payloadPath']).default('payloadTime'),
  timeSourcePath: field.source,
  // Without effect, as `metaTemplate` is refused unless blank.
  metaTemplateType: z.string().optional(),
  resultPath: field.source,
};

export const deviceChangeStateNode = nodeType(shape, (config) => {
  const deviceId =
    config.deviceIdTemplateType === 'jsonPath'
      ? field.given(field.reader, config, 'deviceId')
      : field.filled(config, 'deviceId');
  const attributes = objectField(config.attrDataMethod, {
    individualFields: () => pairs(config.attrInfos, 'key', field.value),
    jsonTemplate: () => field.given(field.json, config, 'attrJsonTemplate'),
    payloadPath: () => field.given(field.reader, config, 'attrPayloadPath'),
  });
  const timeSourcePath = { payloadTime: 'time', now: undefined, payloadPath: config.timeSourcePath }[
    config.timeSourceType
  ];
  const time =
    config.timeSourceType === 'now'
      ? () => undefined
      : field.given(field.reader, { timeSourcePath }, 'timeSourcePath');
  const write = resultWriter(config);

  return {
    async run(visit) {
      const { home, services, budget } = visit;
      const outcome = await visit.act(async (cause) => {
        const named = validate(target, { deviceId: deviceId(visit) });
        const data = Object.fromEntries(
          Object.entries(attributes(visit)).filter(([, value]) => value !== ''),
        );
        const report = { data, time: timeForm.safeParse(toJson(time(visit), budget)).data };
        await services.states.report(
          home,
          await services.devices.get(home.applicationId, named.deviceId),
          report,
          cause,
        );
        return OK;
      });
      write(visit, outcome);
    },
  };
});
