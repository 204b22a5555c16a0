import * as z from 'zod';
import { DAY_MS } from '../../../support/units.ts';
import { needing, reads, type ScopeRule } from '../../access/scopes.ts';
import { queryFlag, queryNumber } from '../../base/fields.ts';
import { direction } from '../../base/lists.ts';
import { found } from '../../base/replies.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../../base/route.ts';
import { iso, periodOf } from '../../base/times.ts';
import type { Platform } from '../../platform.ts';
import type { LogReader } from '../log/log-reader.ts';
import { DEVELOP, type ErrorRecord, HOUR_MS, MINUTE_MS } from '../log/records.ts';
import { sizeOf } from '../queue/backlogs.ts';
import { addressOf, FLOW, VERSION } from './locate.ts';

const text = z.string();
const number = z.number();
const counts = {
  time: text,
  runCount: number,
  pathsCompleted: number,
  pathsFailed: number,
  wallTime: number,
};
const error = z.object({ name: text, message: text });
const loggedError = z.object({
  time: text,
  flowVersionId: text,
  runId: text.optional(),
  nodeId: text.optional(),
  error,
});
const loggedRun = z.looseObject({
  runId: text,
  time: text,
  triggerType: text,
  triggerId: text,
  path: z.array(text),
  debug: z.array(z.looseObject({ nodeId: text, level: text })),
  error: error.extend({ nodeId: text.optional() }).optional(),
});

const limit = (otherwise: number): z.ZodType<number> =>
  z.coerce.number().int().min(1).max(1000).default(otherwise);
const period = { duration: z.coerce.number().min(0).default(DAY_MS), end: queryNumber };

export const logRoutes: Route[] = [
  ...routesUnder(FLOW, 'flow', { flowVersion: text.optional() }),
  ...routesUnder(VERSION, 'flowVersion', {}),
];

function routesUnder(path: string, scope: string, ofVersion: { flowVersion?: z.ZodType }): Route[] {
  // Messages and debug output can quote what a viewer may not see.
  const revealing = (action: string): ScopeRule => needing('collaborate', reads(`${scope}.${action}`));
  return [
    applicationRoute({
      method: 'GET',
      path: `${path}/logs`,
      summary: 'Count the runs of the latest minutes that had any',
      rule: revealing('log'),
      query: z.object({ limit: limit(1), since: queryNumber, ...ofVersion }),
      reply: z.array(z.object({ ...counts, flowVersionId: text, errors: z.array(loggedError) })),
      async handle(input, platform) {
        const { log, flowVersionId } = await open(input, platform);
        const asked = { ...periodOf({ start: input.query.since || undefined }), flowVersionId };
        return (await log.minutes(asked, input.query.limit)).map((minute) => ({
          ...minute,
          time: iso(minute.time),
          errors: minute.errors.map(showError),
        }));
      },
    }),
    applicationRoute({
      method: 'GET',
      path: `${path}/stats`,
      summary: 'Count runs over time',
      rule: reads(`${scope}.stats`),
      query: z.object({ ...period, resolution: z.coerce.number().positive().default(HOUR_MS), ...ofVersion }),
      reply: z.object({ start: text, end: text, resolution: number, metrics: z.array(z.object(counts)) }),
      async handle(input, platform) {
        const { log, flowVersionId } = await open(input, platform);
        const asked = periodOf(input.query);
        const resolution = Math.ceil(input.query.resolution / MINUTE_MS) * MINUTE_MS;
        const metrics = await log.metrics({ ...asked, flowVersionId }, resolution);
        return {
          start: iso(asked.since),
          end: iso(asked.until),
          resolution,
          metrics: metrics.map((each) => ({ ...each, time: iso(each.time) })),
        };
      },
    }),
    applicationRoute({
      method: 'GET',
      path: `${path}/errors`,
      summary: 'List errors',
      rule: revealing('errors'),
      query: z.object({
        ...period,
        limit: limit(25),
        sortDirection: direction.default('desc'),
        ...ofVersion,
      }),
      reply: z.looseObject({ start: text, end: text, errors: z.array(loggedError) }),
      async handle(input, platform) {
        const { log, flowVersionId } = await open(input, platform);
        const { limit, sortDirection } = input.query;
        const asked = periodOf(input.query);
        const errors = await log.errors({ ...asked, flowVersionId }, limit, sortDirection);
        return {
          start: iso(asked.since),
          end: iso(asked.until),
          limit,
          sortDirection,
          errors: errors.map(showError),
        };
      },
    }),
    applicationRoute({
      method: 'GET',
      path: `${path}/runs`,
      summary: "List runs with their paths, errors and debug output. Losant's API has no such route",
      rule: revealing('runs'),
      query: z.object({
        ...period,
        limit: limit(25),
        triggerId: text.optional(),
        hasErrors: queryFlag,
        ...ofVersion,
      }),
      reply: z.looseObject({ items: z.array(loggedRun), count: z.int(), waiting: z.int() }),
      async handle(input, platform) {
        const { log, flowId, flowVersionId } = await open(input, platform);
        const { limit, triggerId, hasErrors } = input.query;
        const runs = await log.runs(
          { ...periodOf(input.query), flowVersionId },
          limit,
          (run) => (!triggerId || run.triggerId === triggerId) && (hasErrors ?? !!run.error) === !!run.error,
        );
        const backlogs = await platform.flows.queue.backlogs.of(flowId);
        return {
          items: runs.map((run) => ({ ...run, time: iso(run.time), triggeredAt: iso(run.triggeredAt) })),
          count: runs.length,
          waiting: backlogs.reduce((sum, backlog) => sum + sizeOf(backlog), 0),
        };
      },
    }),
  ];
}

async function open(
  input: Input<{ flowVersion?: unknown }> & InApplication,
  platform: Platform,
): Promise<{ log: LogReader; flowId: string; flowVersionId?: string }> {
  const { flows } = platform;
  const address = await addressOf(input, platform);
  const { flowId } = address;
  const asked =
    input.params.flowVersionId ?? (input.query.flowVersion ? String(input.query.flowVersion) : undefined);
  const isNamed = asked !== undefined && asked !== DEVELOP;
  const flowVersionId = isNamed
    ? found(await flows.records.findVersion(flowId, asked), 'Flow version').id
    : asked;
  return { log: await flows.logOf(address), flowId, flowVersionId };
}

function showError({ time, flowVersionId, runId, error: { nodeId, ...error } }: ErrorRecord): object {
  return {
    time: iso(time),
    flowVersionId: flowVersionId === DEVELOP ? undefined : flowVersionId,
    runId,
    nodeId,
    error,
  };
}
