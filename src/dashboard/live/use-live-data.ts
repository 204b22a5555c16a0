import { useEffect, useEffectEvent, useMemo, useState } from 'react';
import type { DevicecastClient, Snapshot } from '../../client/index.ts';
import type { BlockData, SegmentData } from '../../protocol/dashboards/block-data.ts';
import type { BlockType } from '../../protocol/dashboards/blocks.ts';
import { now } from '../api/clock.ts';
import { converted, LivePoints } from './live-points.ts';

type Data = BlockData[BlockType];
type Source = Pick<SegmentData, 'attribute' | 'liveDeviceIds' | 'dataType'>;
export type LiveStatus = 'live' | 'connecting' | 'refused';

const DRAW_INTERVAL_MS = 250;

export function isLive(data: Data | undefined): boolean {
  return segmentsOf(data).some(({ liveDeviceIds }) => liveDeviceIds !== undefined);
}

/** A block's data, continued by what its devices report. A block that is not live has no status. */
export function useLiveData(
  data: Data | undefined,
  client: DevicecastClient | undefined,
  onRefused?: () => void,
): { data: Data | undefined; status?: LiveStatus } {
  // As text, so that reading the same block again keeps its subscriptions and points.
  const sourcesJson = JSON.stringify(
    segmentsOf(data).map(({ attribute, liveDeviceIds, dataType }) => ({
      attribute,
      liveDeviceIds,
      dataType,
    })),
  );
  const windowMs = data && 'start' in data ? data.end - data.start : undefined;
  const feeds = useMemo(
    () =>
      (JSON.parse(sourcesJson) as Source[]).map((source) => ({
        ...source,
        points: new LivePoints(windowMs),
      })),
    [sourcesJson, windowMs],
  );
  const [pushed, setPushed] = useState<{ status: LiveStatus }>({ status: 'connecting' });
  const tellRefused = useEffectEvent(() => onRefused?.());

  useEffect(() => {
    if (!client || feeds.every(({ liveDeviceIds }) => !liveDeviceIds)) return;
    const statuses: Snapshot['status'][] = [];
    let timer: ReturnType<typeof setTimeout> | undefined;
    const drawSoon = (): void => {
      timer ??= setTimeout(() => {
        timer = undefined;
        setPushed({ status: overall(statuses) });
      }, DRAW_INTERVAL_MS);
    };
    const stops = feeds.flatMap(({ attribute, liveDeviceIds = [], dataType, points }) =>
      liveDeviceIds.map((deviceId) => {
        const index = statuses.push('subscribing') - 1;
        return client.subscribe(
          { deviceId, type: 'telemetry', telemetryKey: attribute, latestOnly: windowMs === undefined },
          {
            onData(_, values, timestamp) {
              const value = converted(values[attribute], dataType);
              if (value !== undefined) points.add({ time: Date.parse(timestamp), value }, now());
              drawSoon();
            },
            onChange({ status }) {
              statuses[index] = status;
              if (status === 'refused') tellRefused();
              drawSoon();
            },
          },
        );
      }),
    );
    drawSoon();
    return () => {
      clearTimeout(timer);
      for (const stop of stops) stop();
    };
  }, [client, feeds, windowMs]);

  return useMemo(() => {
    if (!client || !data || !isLive(data)) return { data };
    const segments = segmentsOf(data).map((segment, index) => ({
      ...segment,
      points: feeds[index]?.points.after(segment.points) ?? segment.points,
    }));
    return { data: { ...data, segments } as Data, status: pushed.status };
  }, [client, data, feeds, pushed]);
}

function segmentsOf(data: Data | undefined): SegmentData[] {
  return data && 'segments' in data ? (data.segments as SegmentData[]) : [];
}

function overall(statuses: Snapshot['status'][]): LiveStatus {
  if (statuses.includes('refused')) return 'refused';
  return statuses.every((status) => status === 'live') ? 'live' : 'connecting';
}
