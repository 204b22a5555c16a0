import { AnswerSize } from '../../history/queries/limits.ts';
import type { BlockResult } from '../../protocol/dashboards/block-data.ts';
import type { Block } from '../../protocol/dashboards/blocks.ts';
import type { ContextValues, ContextVariable } from '../../protocol/dashboards/dashboard.ts';
import type { Choices, ShownContext } from '../../protocol/dashboards/views.ts';
import { isJsonObject, type JsonObject } from '../../protocol/json.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { prepareTemplates } from '../../templates/patterns.ts';
import { TemplateError } from '../../templates/template-error.ts';
import type { Application } from '../applications/application.ts';
import { homeOf } from '../base/home.ts';
import { InvalidQuery } from '../base/query-values.ts';
import { found } from '../base/replies.ts';
import { choicesOf } from './context/choices.ts';
import { type Chooser, type ResolvedVariable, resolveVariable } from './context/variables.ts';
import type { Definition } from './dashboard.ts';
import { type DeviceFinders, newFinders } from './data/device-finder.ts';
import type { Range } from './data/periods.ts';
import { readBlock } from './data/read-block.ts';
import { isRealTime, segmentsOf, selectSegments } from './data/segments.ts';
import { AT_ONCE, type DataServices, type Source } from './data/source.ts';
import { onlyUsed, usedPaths } from './data/used-paths.ts';
import { shownBlocks } from './views/shown-blocks.ts';

/** A dashboard as one viewer may have it. */
export interface Runnable {
  dashboard: Definition;
  /** Those that it may read, by id. */
  applications: Map<string, Application>;
  /** Whether the viewer could read all of them anyway. */
  isTrusted: boolean;
}

/**
 * A dashboard's blocks under a validated context, for the length of one request. It brings in the template
 * languages, so load it with `import()`.
 */
export class Run {
  private variables: ResolvedVariable[] = [];

  private constructor(
    private readonly platform: DataServices,
    private readonly runnable: Runnable,
    private readonly devicesOf: DeviceFinders,
  ) {}

  static async start(
    platform: DataServices,
    runnable: Runnable,
    given: ContextValues = {},
    devicesOf = newFinders(platform.devices),
  ): Promise<Run> {
    const { blocks, contextConfiguration } = runnable.dashboard;
    await prepareTemplates(blocks);
    const run = new Run(platform, runnable, devicesOf);
    run.variables = await mapConcurrently(contextConfiguration, AT_ONCE, (variable) => {
      const value = Object.hasOwn(given, variable.name) ? given[variable.name] : undefined;
      return resolveVariable(variable, value, run.chooserFor(variable));
    });
    return run;
  }

  /** The first variable whose given value was not taken. */
  get refused(): string | undefined {
    return this.variables.find(({ wasRefused }) => wasRefused)?.name;
  }

  get hasDefaults(): boolean {
    return this.variables.every(({ isDefault }) => isDefault);
  }

  get values(): ContextValues {
    return Object.fromEntries(this.variables.map(({ name, value }) => [name, value]));
  }

  /** Of a whole device, it has the id and name, and what the page's templates use. */
  shownContext(): ShownContext {
    const { dashboard, isTrusted } = this.runnable;
    const always = this.variables.flatMap(({ name, type, inTemplates }) =>
      type === 'deviceId' && isJsonObject(inTemplates) && !isTrusted
        ? [
            ['ctx', name, 'id'],
            ['ctx', name, 'name'],
          ]
        : [['ctx', name]],
    );
    const { ctx } = onlyUsed({ ctx: this.ctx }, [...always, ...usedPaths(shownBlocks(dashboard.blocks))]);
    return {
      ctx: isJsonObject(ctx) ? ctx : {},
      variables: this.variables.map(({ inTemplates: _seen, isDefault: _isDefault, ...variable }) => variable),
    };
  }

  choices(name: string, search: string): Promise<Choices> {
    const { contextConfiguration } = this.runnable.dashboard;
    const variable = found(
      contextConfiguration.find((each) => each.name === name),
      'Context variable',
    );
    return choicesOf(variable, search, this.chooserFor(variable));
  }

  /** What is wrong with the block is its result. A failure of storage is thrown. */
  read(block: Block, range: Range, duration?: number): Promise<BlockResult> {
    return this.dataOf(block, range, duration).catch((error) => ({ error: faultForViewers(error) }));
  }

  /** The same for an author, who is told all of it. */
  preview(block: Block, range: Range): Promise<BlockResult> {
    return this.dataOf(block, range).catch((error) => ({ error: faultOf(error) }));
  }

  /** The attributes that the `realTime` blocks follow, by device. */
  async liveAttributes(): Promise<Map<string, Set<string>>> {
    const live = new Map<string, Set<string>>();
    for (const block of this.runnable.dashboard.blocks.filter(isRealTime)) {
      try {
        for (const { attribute, devices } of await selectSegments(segmentsOf(block), this.sourceOf(block)))
          for (const { id } of devices) live.set(id, (live.get(id) ?? new Set<string>()).add(attribute));
      } catch (error) {
        // A block that shows an error follows nothing.
        faultOf(error);
      }
    }
    return live;
  }

  sourceOf({ applicationId = '' }: Block): Source {
    const application = this.runnable.applications.get(applicationId);
    if (!application) throw new Refusal(400, "This block's application has been deleted or transferred");
    return {
      platform: this.platform,
      home: homeOf(application),
      devices: this.devicesOf(applicationId),
      ctx: this.ctx,
    };
  }

  private async dataOf(block: Block, range: Range, duration?: number): Promise<BlockResult> {
    if (block.blockType === 'section-header') return { data: {} };
    return {
      data: await readBlock(block, { ...this.sourceOf(block), range, duration, size: new AnswerSize() }),
    };
  }

  private get ctx(): JsonObject {
    return Object.fromEntries(this.variables.map(({ name, inTemplates }) => [name, inTemplates]));
  }

  private chooserFor({ applicationId = '' }: ContextVariable): Chooser {
    const { applications, isTrusted } = this.runnable;
    return {
      isTrusted,
      devices: applications.has(applicationId) ? this.devicesOf(applicationId) : undefined,
    };
  }
}

/** Guests do not get a block's query, and they share their reads with members. */
function faultForViewers(error: unknown): string {
  const mayQuote = error instanceof TemplateError || error instanceof InvalidQuery;
  return mayQuote ? "This block's query or template has failed. Its preview says why" : faultOf(error);
}

/** Throws whatever is not the block's own fault. */
function faultOf(error: unknown): string {
  if (error instanceof TemplateError || (error instanceof Refusal && error.status < 500))
    return error.message;
  throw error;
}
