import * as z from 'zod';
import type { PasswordHash } from '../../identity/passwords.ts';
import type { DashboardContent } from '../../protocol/dashboards/dashboard.ts';
import { description, name } from '../base/fields.ts';
import type { Home } from '../base/home.ts';
import type { Stamps } from '../base/resource-store.ts';
import type { Owner } from '../organizations/organization.ts';
import { strongPassword } from '../users/passwords.ts';
import { blocks } from './definition/block-fields.ts';
import { contextConfiguration } from './definition/context-fields.ts';
import { span } from './definition/shared-fields.ts';

export const dashboardFields = z.strictObject({
  name,
  description: description.optional(),
  blocks: blocks.optional(),
  contextConfiguration: contextConfiguration.optional(),
  refreshRate: z.number().min(5).max(600).optional(),
  duration: span.optional(),
  resolution: span.optional(),
  defaultTheme: z.enum(['light', 'dark']).optional(),
  public: z.boolean().optional(),
  password: strongPassword.nullish(),
  reportConfigs: z.array(z.unknown()).max(0, 'must be empty, as Devicecast mails no reports').optional(),
});
export type DashboardFields = z.infer<typeof dashboardFields>;

export const dashboardPatch = dashboardFields.partial().extend({ revision: z.int().optional() });
export type DashboardPatch = z.infer<typeof dashboardPatch>;

/** An application's dashboard belongs to whoever owns the application at the time. */
export type Parent = Home | Owner;

export interface StoredDashboard extends Stamps, DashboardContent {
  parent: Parent;
  revision: number;
  password?: PasswordHash;
}

/** The part of a dashboard that says what is read. */
export type Definition = Pick<DashboardContent, 'blocks' | 'contextConfiguration'>;

export function parentIdOf(parent: Parent): string {
  return 'applicationId' in parent ? parent.applicationId : parent.ownerId;
}

export function applicationIdsIn({ blocks, contextConfiguration }: Definition): string[] {
  return [
    ...new Set([...blocks, ...contextConfiguration].flatMap(({ applicationId }) => applicationId ?? [])),
  ];
}
