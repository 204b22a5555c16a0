import * as z from 'zod';
import { normaliseEmail } from '../../identity/email.ts';
import { ROLES, type Role } from '../access/roles.ts';
import { description, id, name } from '../base/fields.ts';
import type { Stamps } from '../base/resource-store.ts';

export const emailAddress = z
  .string()
  .max(1024)
  .transform(normaliseEmail)
  .pipe(z.string('must be an e-mail address'));

export const organizationFields = z.strictObject({
  name,
  description: description.optional(),
  iconColor: z.string().max(64).optional(),
  billingEmail: emailAddress.optional(),
  planId: z.string().max(1024).optional(),
});

const resourceRoles = z
  .array(z.strictObject({ resourceId: id, role: z.enum(['collaborate', 'view', 'none']) }))
  .max(100)
  .refine(
    (roles) => new Set(roles.map((each) => each.resourceId)).size === roles.length,
    'names an id twice',
  );

export const roleFields = z.strictObject({
  role: z.enum(ROLES),
  applicationRoles: resourceRoles.optional(),
  dashboardRoles: resourceRoles.optional(),
});

/** Whose an application or a dashboard is. A user's personal organization has the user's id. */
export interface Owner {
  ownerId: string;
  ownerType: 'user' | 'organization';
}

export interface Roles {
  role: Role;
  /** By the resource's id. Each replaces `role` for that one resource. */
  applicationRoles: Record<string, Role>;
  dashboardRoles: Record<string, Role>;
}

export interface Member extends Roles {
  /** New each time that the user joins. */
  id: string;
  userId: string;
  email: string;
}

export interface Invite extends Roles {
  id: string;
  email: string;
  tokenHash: string;
  invitedAt: number;
  /** An address. */
  invitedBy: string;
  isMailed: boolean;
  disallowTransfer?: boolean;
}

/** One document, so that one conditional write settles every race between its admins. */
export interface Organization extends Stamps, z.infer<typeof organizationFields> {
  members: Member[];
  invites: Invite[];
  /** Nobody is a member any more, but their grants may be yet to end. */
  isDeleted?: true;
}

export interface Invitation {
  organization: Organization;
  invite: Invite;
}

export function memberOf({ members }: Organization, userId: string): Member | undefined {
  return members.find((member) => member.userId === userId);
}
