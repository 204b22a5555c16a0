import type { ConnectionActivity } from '../activity.ts';
import type { Stamps } from '../base/resource-store.ts';
import { iso } from '../base/times.ts';

export interface ConnectionChange
  extends Pick<ConnectionActivity, 'id' | 'home' | 'deviceId' | 'time' | 'connected' | 'details'> {
  /** When the device says that it happened. The log shows it, while `time` settles which change is the last. */
  statedTime?: number;
}

/** What a device's record holds of its connection. */
export interface ConnectionFields {
  connectionInfo: { connected: 0 | 1 | null; time?: string };
  /** Of its last connecting, and its last disconnecting. They are for queries, and not on the wire. */
  connectionTimes?: ConnectionTimes;
}

export interface ConnectionTimes {
  connectedAt?: string;
  disconnectedAt?: string;
}

export interface LogEntry extends Stamps {
  connected: 0 | 1;
  ipAddress?: string;
  disconnectReason?: string;
  messagesFromClient?: number;
  messagesToClient?: number;
}

export function connectionTimesOf({ connectionInfo, connectionTimes }: ConnectionFields): ConnectionTimes {
  // A record from before there were these times knows only that of its present status.
  return connectionTimes ?? { [timeField(connectionInfo.connected === 1)]: connectionInfo.time };
}

/** The same record if it knows of a later change. */
export function withConnection<Device extends ConnectionFields>(
  device: Device,
  { time, statedTime = time, connected }: ConnectionChange,
): Device {
  if ((device.connectionInfo.time ?? '') > iso(time)) return device;
  return {
    ...device,
    connectionInfo: { connected: connected ? 1 : 0, time: iso(time) },
    connectionTimes: { ...connectionTimesOf(device), [timeField(connected)]: iso(statedTime) },
  };
}

function timeField(connected: boolean): keyof ConnectionTimes {
  return connected ? 'connectedAt' : 'disconnectedAt';
}
