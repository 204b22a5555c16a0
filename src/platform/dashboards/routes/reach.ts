import { type Role, requireRole } from '../../access/roles.ts';
import { found } from '../../base/replies.ts';
import type { Input } from '../../base/route.ts';
import type { Platform } from '../../platform.ts';
import { type Place, type PlacedDashboard, rolesOf } from '../access.ts';
import type { Author } from '../dashboard-editor.ts';
import { findPlaced } from '../views/admission.ts';

export async function authorIn(
  place: Place,
  { caller, request }: Input,
  platform: Platform,
): Promise<Author> {
  return { roles: await rolesOf(caller, place, platform), address: await request.clientAddress() };
}

/** The dashboard in the path. One that the caller may not view is not found. */
export async function reachedDashboard(
  input: Input,
  needed: Role,
  platform: Platform,
): Promise<{ placed: PlacedDashboard; author: Author }> {
  const { dashboardId = '', applicationId } = input.params;
  const placed = found(await findPlaced(dashboardId, platform.dashboards.store, platform), 'Dashboard');
  const author = await authorIn(placed, input, platform);
  const isInPath = applicationId === undefined || applicationId === placed.application?.id;
  const role = isInPath ? author.roles.onDashboard(dashboardId) : 'none';
  if (role === 'none') found(undefined, 'Dashboard');
  requireRole(role, needed);
  return { placed, author };
}

/** Deleting takes what creating does. */
export async function removeDashboard(input: Input, platform: Platform): Promise<PlacedDashboard> {
  const { placed, author } = await reachedDashboard(input, 'collaborate', platform);
  const { dashboard, application } = placed;
  if (application) requireRole(author.roles.onApplication(application.id), 'collaborate');
  else requireRole(author.roles.onDashboard(dashboard.id), 'edit');
  await platform.dashboards.editor.remove(dashboard);
  return placed;
}
