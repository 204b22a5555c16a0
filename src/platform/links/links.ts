import type { EventBatch } from '../../events/device-event.ts';
import type { BatchFollower, StoredBatch } from '../../live/pipeline.ts';
import type { Revisions } from '../../live/sessions/change-marker.ts';
import { finishAll, mapConcurrently } from '../../support/concurrency.ts';
import { groupBy } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import { retry } from '../../support/retry.ts';
import type { Home } from '../base/home.ts';
import type { Part } from '../base/part.ts';
import { requireRoom } from '../base/resource-store.ts';
import { RevisionCache } from '../base/revision-cache.ts';
import type { Connections } from '../connections/connections.ts';
import type { CachedDevice, DeviceCache } from '../devices/device-cache.ts';
import type { EventEditor } from '../events/event-editor.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Recipes } from '../recipes/recipes.ts';
import { DirectMethods } from './direct-methods.ts';
import { type Link, type LinkRule, ruleFor } from './link.ts';
import { LinkStore, type LinkTable } from './link-store.ts';
import { LinkedConnections } from './linked-connections.ts';
import { type PlatformNews, translate } from './linked-events.ts';
import { RuleLinker } from './rule-linker.ts';

const MAX_RULES = 100;
/** The known devices that saving a rule links at once. The others wait for their next message. */
const LINKED_AT_ONCE = 1000;
const AT_ONCE = 8;

type Parts = PlatformBase & {
  deviceCache: DeviceCache;
  recipes: Recipes;
  connections: Connections;
  eventEditor: EventEditor;
};

/** Makes devices of the IoT Hub or Event Hub act as platform devices. */
export class Links implements Part {
  readonly store: LinkStore;
  private readonly table: RevisionCache<LinkTable>;
  private readonly linker: RuleLinker;
  private readonly connections: LinkedConnections;
  private readonly methods: DirectMethods | undefined;

  constructor(private readonly platform: Parts) {
    const { live, activity } = platform;
    this.store = new LinkStore(live.store);
    this.table = new RevisionCache(live, 'links', () => this.store.table());
    this.linker = new RuleLinker(platform, this.store, this.table);
    this.connections = new LinkedConnections(platform);
    this.methods = live.iotHub && new DirectMethods(platform, this.store, live.iotHub);
    activity.commands.listen(async (command) => this.methods?.send(command));
  }

  /** Each step waits out a fault by itself, as repeating the batch would send every page its messages again. */
  readonly follow: BatchFollower = async (batch, revisions, stored) => {
    const { live, connections, activity } = this.platform;
    const news = await retry(() => this.newsIn(batch, revisions, stored), live.metrics.retry);
    if (news.length === 0) return;

    const derived = news.flatMap((each) => each.events).sort((a, b) => a.seq - b.seq);
    const activities = news.flatMap((each) => each.activities).sort((a, b) => a.place.seq - b.place.seq);
    const changes = activities
      .filter((each) => each.kind === 'connection')
      .map((change) => ({ ...change, time: change.arrivedAt, statedTime: change.time }));
    await finishAll([
      derived.length > 0 && stored.derive(derived),
      retry(() => connections.record(changes), live.metrics.retry),
    ]);
    // Afterwards, so that a workflow finds in history the report that triggered it.
    if (activities.length > 0)
      await retry(() => activity.devices.announce(activities, revisions), live.metrics.retry);
  };

  async link(hubDeviceId: string, home: Home, deviceId: string): Promise<Link> {
    const before = await this.store.get(hubDeviceId);
    const link = before?.deviceId === deviceId ? before : { hubDeviceId, home, deviceId, since: Date.now() };
    const holder = await this.table.change(() => this.store.put(link));
    if (holder !== hubDeviceId)
      throw new Refusal(409, `deviceId: it is linked to ${holder}; unlink that first`);
    if (before && before !== link) await this.connections.disconnect(before);
    await this.connections.align([link]);
    return link;
  }

  async unlink(link: Link): Promise<void> {
    const isCovered = ruleFor(link.hubDeviceId, await this.store.rules());
    await this.table.change(() =>
      isCovered ? this.store.exclude(link.hubDeviceId) : this.store.remove([link]),
    );
    await this.connections.disconnect(link);
  }

  /** Also links the hub devices that are known already. */
  async saveRule(
    wanted: Omit<LinkRule, 'since'>,
  ): Promise<{ rule: LinkRule; linked: number; problem?: string }> {
    const { name, prefix, home } = wanted;
    const rules = await this.store.rules();
    const others = rules.filter((each) => each.name !== name);
    requireRoom(others.length, MAX_RULES, 'Link rule');
    const rival = others.find((each) => each.prefix === prefix);
    if (rival) throw new Refusal(409, `prefix: the rule ${rival.name} has it already`);
    const same = rules.find(
      (each) => each.prefix === prefix && each.home.applicationId === home.applicationId,
    );
    const rule = { ...wanted, since: same?.since ?? Date.now() };
    await this.table.change(() => this.store.putRule(rule));

    const table = await this.store.table();
    const known = await this.platform.live.devices.list({ prefix, limit: LINKED_AT_ONCE });
    const unlinked = known
      .map(({ key }) => key)
      .filter((id) => !table.links.has(id) && ruleFor(id, table.rules)?.name === name);
    const refusal = await this.linker.complete(table, unlinked);
    const made = unlinked.flatMap((id) => table.links.get(id) ?? []);
    await this.connections.align(made);
    return { rule, linked: made.length, problem: refusal?.message };
  }

  /** The links that they have made stay. */
  async removeRules(removed: LinkRule[]): Promise<void> {
    await this.table.change(async () => {
      await this.store.removeRules(removed);
      const { links, rules } = await this.store.table();
      await this.store.endExclusions([...links.keys()].filter((id) => !links.get(id) && !ruleFor(id, rules)));
    });
  }

  async clearApplication({ applicationId }: Home): Promise<void> {
    const rules = (await this.store.rules()).filter(({ home }) => home.applicationId === applicationId);
    if (rules.length > 0) await this.removeRules(rules);
    await this.clearDevices(applicationId, await this.store.linkedDeviceIds(applicationId));
  }

  clearDevice({ applicationId }: Home, deviceId: string): Promise<void> {
    return this.clearDevices(applicationId, [deviceId]);
  }

  async tend(): Promise<void> {
    await this.table.raiseOverdue();
    const links: Link[] = [];
    for await (const link of this.store.scan()) links.push(link);
    await this.connections.align(links);
  }

  async resumeJobs(): Promise<void> {
    await this.methods?.resume();
  }

  private async newsIn(
    { stream, events }: EventBatch,
    revisions: Revisions,
    stored: StoredBatch,
  ): Promise<PlatformNews[]> {
    const table = await this.table.at(revisions);
    if (!table) return [];
    const signsOfLife = events.filter(
      (event) => !event.note && ['telemetry', 'connection'].includes(event.kind),
    );
    await this.linker.complete(
      table,
      signsOfLife.map(({ deviceId }) => deviceId),
    );
    const linked = groupBy(events, ({ deviceId }) => table.links.get(deviceId));
    const links = [...linked.keys()].filter((link) => link !== undefined);
    const devices = await this.devicesOf(links, revisions);
    return links.flatMap((link) => {
      const device = devices.get(link.deviceId);
      const connectionChanges = stored.connectionChanges(link.hubDeviceId);
      return device
        ? translate({ stream, events: linked.get(link) ?? [], connectionChanges }, link, device)
        : [];
    });
  }

  private async clearDevices(applicationId: string, deviceIds: string[]): Promise<void> {
    const links = await this.store.to(applicationId, deviceIds);
    if (links.length > 0) await this.table.change(() => this.store.remove(links));
    await this.store.forgetDevices(applicationId, deviceIds);
  }

  private async devicesOf(links: Link[], revisions: Revisions): Promise<Map<string, CachedDevice>> {
    const found = await mapConcurrently(
      groupBy(links, ({ home }) => home.applicationId),
      AT_ONCE,
      ([applicationId, some]) =>
        this.platform.deviceCache.some(
          applicationId,
          some.map(({ deviceId }) => deviceId),
          revisions,
        ),
    );
    return new Map(found.flatMap((devices) => [...devices]));
  }
}
