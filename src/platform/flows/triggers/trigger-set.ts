import { groupBy } from '../../../support/lists.ts';
import { fingerprint } from '../../../support/secrets.ts';
import type { Cause } from '../../base/cause.ts';
import type { CachedDevice } from '../../devices/device-cache.ts';
import type { Flow, FlowVersion } from '../flow.ts';
import type { QueuedRun } from '../queue/queued-run.ts';
import type { Trigger, TriggerType } from './trigger.ts';

export type DeviceEvent = '' | 'Connect' | 'Disconnect' | 'Inactivity';

/** Something that fires triggers. */
export interface Occurrence extends Pick<QueuedRun, 'triggeredAt' | 'time' | 'orderKey'> {
  /** The same when it is announced again. */
  id: string;
  cause?: Cause;
  triggerId: string;
  /** More for the payload. */
  fields: Record<string, unknown>;
}

/** The triggers of one version of a flow, found by type and key. Empty if it must not run. */
export class TriggerSet {
  readonly armedAt: number;
  private readonly versionId: string | undefined;
  private readonly all: Trigger[];
  private readonly byType: Map<TriggerType, Map<string, Trigger[]>>;

  constructor(flow: Pick<Flow, 'enabled' | 'armedAt'>, definition: Flow | FlowVersion | undefined) {
    this.all = flow.enabled && definition?.enabled ? definition.triggers : [];
    this.versionId = definition && 'version' in definition ? definition.id : undefined;
    this.armedAt = Math.max(flow.armedAt, definition?.armedAt ?? 0);
    const ofTypes = [...groupBy(this.all, ({ type }) => type)];
    this.byType = new Map(ofTypes.map(([type, triggers]) => [type, groupBy(triggers, ({ key }) => key)]));
  }

  ofType(...types: TriggerType[]): Trigger[] {
    return this.all.filter(({ type }) => types.includes(type));
  }

  find(type: TriggerType, ...keys: string[]): Trigger[] {
    const byKey = this.byType.get(type);
    return byKey ? keys.flatMap((key) => byKey.get(key) ?? []) : [];
  }

  forDevice(event: DeviceEvent, { id, tagKeys }: Addressee): Trigger[] {
    return [...this.find(`deviceId${event}`, id), ...this.find(`deviceTag${event}`, ...tagKeys)];
  }

  idOf(trigger: Trigger, occurrenceId: string): string {
    return fingerprint(`${occurrenceId}:${this.all.indexOf(trigger)}`);
  }

  runOf(trigger: Trigger, { id, cause, triggerId, fields, ...timing }: Occurrence): QueuedRun {
    const relay = cause && { relayId: cause.source.sourceId, relayType: cause.source.sourceType };
    return {
      id: this.idOf(trigger, id),
      versionId: this.versionId,
      startIds: trigger.outputIds[0] ?? [],
      payload: { triggerType: trigger.type, triggerId, ...relay, ...fields },
      hops: cause?.hops ?? 0,
      ...timing,
    };
  }
}

/** A device as triggers see it. */
export interface Addressee {
  id: string;
  /** Every key of a tag trigger that it meets. */
  tagKeys: string[];
  /** For the payload. */
  fields: { deviceId: string; deviceName: string; deviceTags: Record<string, string[]> };
}

const addressees = new WeakMap<CachedDevice, Addressee>();

export function addresseeOf(device: CachedDevice): Addressee {
  const addressee = addressees.get(device) ?? describe(device);
  addressees.set(device, addressee);
  return addressee;
}

function describe({ id, name, tags }: CachedDevice): Addressee {
  const tagKeys = new Set([
    '/',
    ...tags.flatMap(({ key, value }) => [`${key}/${value}`, `${key}/`, `/${value}`]),
  ]);
  const byKey = [...groupBy(tags, ({ key }) => key)].map(([key, same]) => [
    key,
    same.map(({ value }) => value),
  ]);
  return {
    id,
    tagKeys: [...tagKeys],
    fields: { deviceId: id, deviceName: name, deviceTags: Object.fromEntries(byKey) },
  };
}
