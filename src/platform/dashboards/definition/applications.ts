import { Refusal } from '../../../support/refusal.ts';
import type { PlatformBase } from '../../platform-base.ts';
import { type CallerRoles, type Place, readableApplications } from '../access.ts';
import { applicationIdsIn, type Definition } from '../dashboard.ts';

const MAX_APPLICATIONS = 20;

/**
 * Fills in the application of an application's dashboard, and refuses any that the author may not view: a
 * dashboard would otherwise show them what their role does not.
 */
export async function withApplications(
  definition: Definition,
  place: Place,
  author: CallerRoles,
  platform: PlatformBase,
): Promise<Definition> {
  const ids = applicationIdsIn(definition);
  if (ids.length > MAX_APPLICATIONS)
    throw new Refusal(400, `A dashboard is limited to ${MAX_APPLICATIONS} applications`);
  const readable = await readableApplications(ids, place, platform);

  function placed<Part extends { applicationId?: string }>(
    part: Part,
    path: string,
    isNeeded: boolean,
  ): Part {
    const { applicationId = place.application?.id } = part;
    if (applicationId === undefined && !isNeeded) return part;
    if (applicationId && readable.has(applicationId) && author.onApplication(applicationId) !== 'none')
      return { ...part, applicationId };
    const which = place.application
      ? "the dashboard's application"
      : "an application of the dashboard's owner";
    throw new Refusal(400, `${path}.applicationId: must be ${which}, and the caller must be able to view it`);
  }

  return {
    blocks: definition.blocks.map((block, index) =>
      placed(block, `blocks[${index}]`, block.blockType !== 'section-header'),
    ),
    contextConfiguration: definition.contextConfiguration.map((variable, index) =>
      placed(variable, `contextConfiguration[${index}]`, variable.type === 'deviceId'),
    ),
  };
}
