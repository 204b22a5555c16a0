import type { Reading as Report } from '../../../events/device-event.ts';
import type { Track } from '../../../protocol/dashboards/block-data.ts';
import type { MapConfig } from '../../../protocol/dashboards/blocks.ts';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { readPosition } from '../../../templates/position.ts';
import type { Device } from '../../devices/device.ts';
import { attributeNames, tagsByKey } from '../../devices/selection.ts';
import { fillText } from '../context/fill.ts';
import { lastReport } from './device-readings.ts';
import { drawable, durationOf, periodBefore, resolutionOf } from './periods.ts';
import { AT_ONCE, devicesWith, type Reading, requireFewDevices } from './source.ts';
import { onlyUsed, usedPaths } from './used-paths.ts';

/** Of one map. Past it, each device keeps its newest. */
const MAX_POINTS = 10_000;

export async function readTracks(config: MapConfig, reading: Reading): Promise<Track[]> {
  const { platform, ctx, range, size } = reading;
  const attribute = fillText(config.attribute, { ctx });
  const wanted = [attribute, ...(config.additionalAttributes ?? []).map((name) => fillText(name, { ctx }))];
  const devices = await devicesWith([attribute], config, reading);
  requireFewDevices(devices.length);
  const duration = durationOf(config.duration, range);
  const resolution = resolutionOf(config.resolution, range);
  const paths = usedPaths([config.iconTemplate, config.popupTemplate]);

  async function reportsOf(device: Device): Promise<Report[]> {
    if (duration === 0) return [(await lastReport(device, wanted, reading)) ?? []].flat();
    const query = {
      ...periodBefore(range, duration),
      keys: attributeNames(device, wanted),
      order: 'desc',
      limit: Math.floor(MAX_POINTS / devices.length),
      aggregation: resolution ? 'LAST' : 'NONE',
      resolution: resolution ? drawable({ duration, resolution }) : undefined,
    } as const;
    return (await platform.history.aggregate(device.id, query, size)).reverse();
  }

  const tracks = await mapConcurrently(devices, AT_ONCE, async (device) => ({
    deviceId: device.id,
    deviceName: device.name,
    variables: onlyUsed({ deviceTags: tagsByKey(device) }, paths),
    points: (await reportsOf(device)).flatMap(({ time, values }) => {
      const position = readPosition(values[attribute]);
      return position ? [{ time, ...position, data: values }] : [];
    }),
  }));
  return tracks.filter(({ points }) => points.length > 0);
}
