import { homeOf } from '../../base/home.ts';
import { found } from '../../base/replies.ts';
import type { InApplication, Input } from '../../base/route.ts';
import type { Platform } from '../../platform.ts';
import type { Flow, FlowVersion } from '../flow.ts';
import type { FlowAddress } from '../queue/queued-run.ts';

export const FLOW = '/flows/{flowId}';
export const VERSION = `${FLOW}/versions/{flowVersionId}`;

type Call = Input & InApplication;

export function flowOf({ application, params }: Call, { flows }: Platform): Promise<Flow> {
  return flows.records.flows.get(application.id, params.flowId ?? '');
}

export async function addressOf(call: Call, platform: Platform): Promise<FlowAddress> {
  return { home: homeOf(call.application), flowId: (await flowOf(call, platform)).id };
}

/** The path may hold its id or its name. */
export async function versionOf(call: Call, platform: Platform): Promise<FlowVersion> {
  const { id } = await flowOf(call, platform);
  return found(await platform.flows.records.findVersion(id, call.params.flowVersionId ?? ''), 'Flow version');
}
