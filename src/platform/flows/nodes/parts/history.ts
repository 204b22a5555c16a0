import * as z from 'zod';
import { AnswerSize, requireRoomForPoint } from '../../../../history/queries/limits.ts';
import { AGGREGATIONS, type Point } from '../../../../history/queries/query.ts';
import type { Json } from '../../../../protocol/json.ts';
import { mapConcurrently } from '../../../../support/concurrency.ts';
import { Refusal } from '../../../../support/refusal.ts';
import { identifier, scalar } from '../../../base/fields.ts';
import type { CombinedQuery } from '../../../data/combined-series.ts';
import type { Device } from '../../../devices/device.ts';
import * as field from '../../run/fields.ts';
import type { Behaviour, ConfigOf } from '../../run/node-type.ts';
import { errorFields, resultOrErrorWriter } from '../../run/results.ts';
import type { Visit } from '../../run/visit.ts';
import { devicesField, idTemplates, tagTemplates } from './devices.ts';
import { countQuery } from './queries.ts';

type Query = Pick<CombinedQuery, 'attribute' | 'aggregation' | 'value' | 'signal'>;
type PointReader = (devices: Device[], query: Query) => Promise<Point[]>;
type ByAttribute = [attribute: string, points: Point[]][];
/** Undefined leaves a series out of the result. */
type Presenter = (points: { time: Date; value: Json }[]) => unknown;

const MAX_SERIES = 1000;
const AT_ONCE = 8;

export const milliseconds = z.coerce.number().int().min(0);
const aggregationType = z.enum(AGGREGATIONS);

export const historyFields = {
  findMethod: z.enum(['tagsIds', 'payloadPath', 'query']).default('tagsIds'),
  deviceIds: idTemplates,
  deviceTags: tagTemplates,
  deviceIdsPath: field.source,
  queryTemplate: field.source,
  attribute: z.preprocess(
    (names) => (typeof names === 'string' ? [names] : names),
    z.array(z.string(), 'must list attributes').max(256),
  ),
  duration: field.source,
  aggregation: z
    .union(
      [
        aggregationType.exclude(['TIMEATVALUE']),
        z.strictObject({ type: aggregationType, options: z.object({ value: scalar.optional() }).optional() }),
      ],
      `must be one of ${AGGREGATIONS.join(', ')}, the last as {type, options: {value}}`,
    )
    .default('MEAN'),
  perDeviceResults: z.boolean().optional(),
  resultPath: field.source,
  ...errorFields,
};
type Config = ConfigOf<typeof historyFields>;

/** What the two history nodes share: finding devices, and keying points by device and attribute. */
export function historyQuery(
  config: Config,
  readerFor: field.Field<PointReader>,
  present: Presenter,
): Behaviour {
  const devices = targetsOf(config);
  const attributes = config.attribute.map((attribute) =>
    field.filledAndChecked({ attribute }, 'attribute', identifier),
  );
  const { type: aggregation, options } =
    typeof config.aggregation === 'string'
      ? { type: config.aggregation, options: undefined }
      : config.aggregation;
  const writeResult = field.given(field.writer, config, 'resultPath');

  async function read(visit: Visit): Promise<[deviceId: string, ByAttribute][]> {
    const names = attributes.map((attribute) => attribute(visit));
    const pointsOf = readerFor(visit);
    const all = await devices(visit);
    if (all.length * names.length > MAX_SERIES)
      throw new Refusal(400, `Devices times attributes are limited to ${MAX_SERIES}`);
    const groups: [string, Device[]][] = config.perDeviceResults
      ? all.map((device) => [device.id, [device]])
      : [['', all]];
    const size = new AnswerSize();
    let count = 0;
    return mapConcurrently(groups, AT_ONCE, async ([deviceId, members]) => {
      const series: ByAttribute = [];
      for (const attribute of names) {
        const points = await pointsOf(members, {
          attribute,
          aggregation,
          value: options?.value,
          signal: visit.run.signal,
        });
        count += points.length;
        requireRoomForPoint(count - 1);
        for (const { value } of points) size.add({ value });
        series.push([attribute, points]);
      }
      return [deviceId, series];
    });
  }

  function shown(series: ByAttribute): unknown {
    const dated = (points: Point[]): unknown =>
      present(points.map(({ time, value }) => ({ time: new Date(time), value })));
    return attributes.length > 1 ? keyed(series, dated) : dated(series[0]?.[1] ?? []);
  }

  const write = resultOrErrorWriter(config, (visit, groups: [string, ByAttribute][]) =>
    writeResult(visit, (config.perDeviceResults ? keyed(groups, shown) : shown(groups[0]?.[1] ?? [])) ?? {}),
  );
  return {
    async run(visit) {
      countQuery(visit);
      write(visit, await visit.read(() => read(visit)));
    },
  };
}

function targetsOf(config: Config): field.Field<Promise<Device[]>> {
  if (config.findMethod === 'payloadPath')
    return devicesField({ idsAtPath: field.given(field.reader, config, 'deviceIdsPath') });
  if (config.findMethod === 'query')
    return devicesField({ query: field.given(field.query, config, 'queryTemplate') });
  return devicesField({ ids: config.deviceIds, tags: config.deviceTags });
}

/** Undefined if nothing is left. */
function keyed<Item>(entries: [string, Item][], show: (item: Item) => unknown): object | undefined {
  const kept = entries.map(([key, item]) => [key, show(item)]).filter(([, value]) => value !== undefined);
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}
