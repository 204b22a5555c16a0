import type * as z from 'zod';
import { Refusal } from '../../support/refusal.ts';
import type { Home } from '../base/home.ts';
import { found } from '../base/replies.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import { checkDefinition } from './definition.ts';
import type { Flow, FlowVersion, flowFields, flowPatch, versionFields, versionPatch } from './flow.ts';
import { type FlowRecords, versionIdOf } from './flow-records.ts';
import { conditionOf } from './triggers/trigger.ts';
import type { TriggerIndex } from './triggers/trigger-index.ts';

/** Saves flows and versions. Once a call is answered, every instance fires them as they were saved. */
export class FlowEditor {
  constructor(
    private readonly records: FlowRecords,
    private readonly index: TriggerIndex,
  ) {}

  async create(home: Home, fields: z.infer<typeof flowFields>): Promise<Flow> {
    const stamps = newStamps();
    const definition = await checkDefinition(stamps.id, fields);
    const flow: Flow = {
      enabled: true,
      ...fields,
      ...definition,
      ...stamps,
      flowClass: 'cloud',
      armedAt: Date.now(),
    };
    return this.index.change(home, () => this.records.flows.add(home.applicationId, flow));
  }

  async patch(home: Home, id: string, patch: z.infer<typeof flowPatch>): Promise<Flow> {
    const { flows, versions } = this.records;
    const { triggers, nodes, globals, defaultVersionId, ...fields } = patch;
    const flow = await flows.get(home.applicationId, id);
    if (defaultVersionId && !(await versions.find(id, defaultVersionId)))
      throw new Refusal(400, 'defaultVersionId: the workflow has no such version');
    // The three are written together, so that racing changes cannot join into one that was never checked.
    const definition =
      (triggers ?? nodes ?? globals) &&
      (await checkDefinition(id, {
        triggers: triggers ?? flow.triggers,
        nodes: nodes ?? flow.nodes,
        globals: globals ?? flow.globals,
      }));
    const version = defaultVersionId !== undefined && { defaultVersionId: defaultVersionId ?? undefined };
    return this.index.change(home, () =>
      flows.change(home.applicationId, id, (stored) => {
        const changed = touched({ ...stored, ...fields, ...definition, ...version });
        return firingOf(changed) === firingOf(stored) ? changed : { ...changed, armedAt: Date.now() };
      }),
    );
  }

  async addVersion(
    home: Home,
    flow: Flow,
    fields: z.infer<typeof versionFields>,
    mayReplace: boolean,
  ): Promise<FlowVersion> {
    const { triggers = flow.triggers, nodes = flow.nodes, globals = flow.globals } = fields;
    const version: FlowVersion = {
      enabled: true,
      ...fields,
      ...(await checkDefinition(flow.id, { triggers, nodes, globals })),
      ...newStamps(),
      id: versionIdOf(flow.id, fields.version),
      flowId: flow.id,
      armedAt: Date.now(),
    };
    const { versions } = this.records;
    return this.index.change(home, async () => {
      const stored = await versions.add(flow.id, version);
      if (JSON.stringify(stored) === JSON.stringify(version)) return version;
      if (!mayReplace)
        throw new Refusal(400, `version: ${fields.version} exists; allowReplacement replaces it`);
      return versions.change(flow.id, version.id, () => version);
    });
  }

  patchVersion(
    home: Home,
    { flowId, id }: FlowVersion,
    patch: z.infer<typeof versionPatch>,
  ): Promise<FlowVersion> {
    return this.index.change(home, () =>
      this.records.versions.change(flowId, id, (stored) =>
        touched({
          ...stored,
          ...patch,
          armedAt: patch.enabled && !stored.enabled ? Date.now() : stored.armedAt,
        }),
      ),
    );
  }

  async removeVersion(home: Home, { flowId, id }: FlowVersion): Promise<void> {
    const { flows, versions } = this.records;
    if (found(await flows.find(home.applicationId, flowId), 'Flow').defaultVersionId === id)
      throw new Refusal(400, "This is the workflow's default version; change defaultVersionId first");
    await this.index.change(home, () => versions.remove(flowId, id));
  }
}

function firingOf({ enabled, defaultVersionId, triggers }: Flow): string {
  return JSON.stringify([enabled, defaultVersionId ?? triggers.map(conditionOf)]);
}
