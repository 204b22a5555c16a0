import { isId, newId } from '../../identity/ids.ts';
import { groupBy } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import { isRefusal } from '../base/outcomes.ts';
import type { RevisionCache } from '../base/revision-cache.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Recipes } from '../recipes/recipes.ts';
import { type Link, type LinkRule, ruleFor } from './link.ts';
import type { LinkStore, LinkTable } from './link-store.ts';

/** A full application would otherwise be counted again for every batch. */
const PAUSE_MS = 60_000;

/** Makes the platform devices and links that rules call for. Safe to repeat, and to run on several instances. */
export class RuleLinker {
  /** A table that is loaded anew has new rule objects, so a mended rule starts at once. */
  private readonly pausedUntil = new WeakMap<LinkRule, number>();

  constructor(
    private readonly platform: PlatformBase & { recipes: Recipes },
    private readonly store: LinkStore,
    private readonly tables: RevisionCache<LinkTable>,
  ) {}

  /**
   * Adds to the table what rules give those of the hub devices that it lacks. Such links raise no revision, as another
   * instance finds them the same way. Resolves to the first refusal, if any device could not be made.
   */
  async complete(table: LinkTable, hubDeviceIds: Iterable<string>): Promise<Refusal | undefined> {
    if (table.rules.length === 0) return undefined;
    const unknown = [...new Set(hubDeviceIds)].filter((id) => !table.links.has(id));
    let refusal: Refusal | undefined;
    for (const [rule, ids] of groupBy(unknown, (id) => ruleFor(id, table.rules))) {
      if (!rule) continue;
      if ((this.pausedUntil.get(rule) ?? 0) > Date.now()) {
        // Another instance may have linked some of them while there was room.
        for (const [id, { link, isPending }] of await this.store.entriesOf(ids))
          if (!isPending) table.links.set(id, link);
        continue;
      }
      const failure = await this.link(rule, await this.withoutPlatformDevices(ids, table), table);
      if (!failure) continue;
      refusal ??= failure;
      this.pausedUntil.set(rule, Date.now() + PAUSE_MS);
      this.platform.live.metrics.skip('linkFailed', { rule: rule.name, error: failure.message });
    }
    return refusal;
  }

  /** Their state passes through the same hub, and linking it would make devices without end. */
  private async withoutPlatformDevices(ids: string[], table: LinkTable): Promise<string[]> {
    for (const id of ids)
      if (isId(id) && (await this.platform.callers.homeOf(id))) table.links.set(id, undefined);
    return ids.filter((id) => !table.links.has(id));
  }

  private async link(rule: LinkRule, hubDeviceIds: string[], table: LinkTable): Promise<Refusal | undefined> {
    const { name, home, since, deviceRecipeId } = rule;
    const { recipes } = this.platform;
    const madeAt = Date.now();
    const entries = await this.store.propose(
      hubDeviceIds.map((hubDeviceId) => ({
        hubDeviceId,
        home,
        deviceId: newId(),
        since,
        rule: name,
        madeAt,
      })),
    );
    const pending: Link[] = [];
    for (const [hubDeviceId, { link, isPending }] of entries) {
      if (link && isPending) pending.push(link);
      else table.links.set(hubDeviceId, link);
    }
    if (pending.length === 0) return undefined;

    const recipe = await recipes.find(home.applicationId, deviceRecipeId);
    const outcomes = recipe
      ? await recipes.createDevices(
          recipe,
          pending.map(({ deviceId, hubDeviceId }) => ({ id: deviceId, name: hubDeviceId })),
        )
      : pending.map(() => new Refusal(400, 'Its recipe has been deleted'));
    const made = pending.filter((_, index) => !isRefusal(outcomes[index]));
    await this.store.confirm(home.applicationId, made);
    await this.store.withdraw(pending.filter((_, index) => isRefusal(outcomes[index])));
    // Without the rule, an instance that has loaded its table since would never look for these links.
    if (made.length > 0 && !(await this.store.rules()).some(({ prefix }) => prefix === rule.prefix))
      await this.tables.change(async () => {});
    for (const link of made) table.links.set(link.hubDeviceId, link);
    return outcomes.find(isRefusal);
  }
}
