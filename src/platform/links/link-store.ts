import type { KeyRange, Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import type { Link, LinkRule } from './link.ts';

const ALL = 'all';

/** What is stored for a hub device. */
interface Entry {
  /** Absent if the operator has unlinked it, which keeps rules off it. */
  link?: Link;
  /** A rule has chosen the platform device's id, and has yet to make that device. */
  isPending?: true;
}

/** All that the trigger needs. A hub device that must stay unlinked maps to undefined. */
export interface LinkTable {
  links: Map<string, Link | undefined>;
  rules: LinkRule[];
}

export class LinkStore {
  private readonly entries: Collection<Entry>;
  /** By application and platform device. It only says where to look: the entry alone says what is linked. */
  private readonly hubDeviceIds: Collection<string>;
  private readonly ruleRecords: Collection<LinkRule>;

  constructor(store: Store) {
    this.entries = new Collection(store, 'platformlinks');
    this.hubDeviceIds = new Collection(store, 'platformlinkeddevices');
    this.ruleRecords = new Collection(store, 'platformlinkrules');
  }

  async table(): Promise<LinkTable> {
    const links: LinkTable['links'] = new Map();
    for await (const { key, value } of this.entries.scan(ALL))
      if (!value.isPending) links.set(key, value.link);
    return { links, rules: await this.rules() };
  }

  async get(hubDeviceId: string): Promise<Link | undefined> {
    return linkIn(await this.entries.get(ALL, hubDeviceId));
  }

  entriesOf(hubDeviceIds: string[]): Promise<Map<string, Entry>> {
    return this.entries.getMany(ALL, hubDeviceIds);
  }

  async *scan(range?: KeyRange): AsyncIterable<Link> {
    for await (const { value } of this.entries.scan(ALL, range)) {
      const link = linkIn(value);
      if (link) yield link;
    }
  }

  /** The links of those of the platform devices that have one. */
  async to(applicationId: string, deviceIds: string[]): Promise<Link[]> {
    const hints = await this.hubDeviceIds.getMany(applicationId, deviceIds);
    const entries = await this.entriesOf([...new Set(hints.values())]);
    return [...entries.values()]
      .flatMap((entry) => linkIn(entry) ?? [])
      .filter(({ deviceId, hubDeviceId }) => hints.get(deviceId) === hubDeviceId);
  }

  /**
   * A platform device takes one link, and this gives the hub device that has it afterwards. Of two calls that race,
   * the later hint wins: either its call finds the other's entry, or the other call finds that hint.
   */
  async put(link: Link): Promise<string> {
    const { hubDeviceId, deviceId, home } = link;
    const [existing] = await this.to(home.applicationId, [deviceId]);
    if (existing && existing.hubDeviceId !== hubDeviceId) return existing.hubDeviceId;
    let displaced = hubDeviceId;
    await this.hubDeviceIds.update(home.applicationId, deviceId, (hint) => {
      displaced = hint ?? hubDeviceId;
      return hubDeviceId;
    });
    if (displaced !== hubDeviceId) await this.remove([{ ...link, hubDeviceId: displaced }]);
    await this.entries.put(ALL, hubDeviceId, { link });
    const winner = (await this.hubDeviceIds.get(home.applicationId, deviceId)) ?? hubDeviceId;
    if (winner !== hubDeviceId) await this.remove([link]);
    return winner;
  }

  /** Keeps rules from linking the device again. */
  exclude(hubDeviceId: string): Promise<void> {
    return this.entries.put(ALL, hubDeviceId, {});
  }

  async endExclusions(hubDeviceIds: string[]): Promise<void> {
    await this.entries.updateMany(ALL, hubDeviceIds, (entry) => (entry?.link ? entry : undefined));
  }

  /** Leaves a hub device alone that has been linked elsewhere since. */
  async remove(links: Link[]): Promise<void> {
    await this.editEach(links, () => undefined);
  }

  /**
   * The first step of a rule's links. Gives what is stored afterwards: a racing or repeated call gets the ids that the
   * first one chose, and a device that has a link or is excluded keeps that.
   */
  async propose(proposals: Link[]): Promise<Map<string, Entry>> {
    const proposed = new Map(proposals.map((link) => [link.hubDeviceId, link]));
    const stored = new Map<string, Entry>();
    await this.entries.updateMany(ALL, [...proposed.keys()], (current, hubDeviceId) => {
      const link = proposed.get(hubDeviceId);
      const isAbandoned = current?.isPending && current.link?.home.applicationId !== link?.home.applicationId;
      const entry = current && !isAbandoned ? current : { link, isPending: true as const };
      stored.set(hubDeviceId, entry);
      return entry;
    });
    return stored;
  }

  /** The last step, once the platform devices exist. */
  async confirm(applicationId: string, links: Link[]): Promise<void> {
    const hints = links.map(({ deviceId, hubDeviceId }) => ({ key: deviceId, value: hubDeviceId }));
    await this.hubDeviceIds.putMany(applicationId, hints);
    await this.editEach(links, (entry) => (entry.isPending ? { link: entry.link } : entry));
  }

  /** Takes back proposals whose devices could not be made. */
  async withdraw(links: Link[]): Promise<void> {
    await this.editEach(links, (entry) => (entry.isPending ? undefined : entry));
  }

  async linkedDeviceIds(applicationId: string): Promise<string[]> {
    return (await this.hubDeviceIds.list(applicationId)).map(({ key }) => key);
  }

  forgetDevices(applicationId: string, deviceIds: string[]): Promise<void> {
    return this.hubDeviceIds.remove(applicationId, ...deviceIds);
  }

  async rules(): Promise<LinkRule[]> {
    return (await this.ruleRecords.list(ALL)).map(({ value }) => value);
  }

  putRule(rule: LinkRule): Promise<void> {
    return this.ruleRecords.put(ALL, rule.name, rule);
  }

  removeRules(rules: LinkRule[]): Promise<void> {
    return this.ruleRecords.remove(ALL, ...rules.map(({ name }) => name));
  }

  private editEach(links: Link[], edit: (entry: Entry) => Entry | undefined): Promise<void> {
    const targets = new Map(links.map(({ hubDeviceId, deviceId }) => [hubDeviceId, deviceId]));
    return this.entries.updateMany(ALL, [...targets.keys()], (entry, hubDeviceId) =>
      entry && entry.link?.deviceId === targets.get(hubDeviceId) ? edit(entry) : entry,
    );
  }
}

function linkIn(entry: Entry | undefined): Link | undefined {
  return entry?.isPending ? undefined : entry?.link;
}
