import { describeError } from '../../support/log.ts';
import { ServiceError } from '../../support/service-error.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Invitation } from './organization.ts';

export const INVITATION_PAGE = '/platform/invitation';

export function describeInvitation({ organization, invite }: Invitation): string {
  return `${invite.invitedBy} invites you to join the organization "${organization.name}", with the role ${invite.role}.`;
}

/** False if no mail went out. The invitation holds all the same, as its user finds it under `/me/invites`. */
export async function mailInvitation(
  invitation: Invitation & { token: string },
  origin: string,
  { mailer, live }: PlatformBase,
): Promise<boolean> {
  if (!mailer) return false;
  const { organization, invite, token } = invitation;
  const link = `${origin}${INVITATION_PAGE}?${new URLSearchParams({ email: invite.email, token })}`;
  // A name must not pass for further lines of the mail.
  const summary = describeInvitation(invitation).replace(/[\s\p{Cc}]+/gu, ' ');
  const mail = {
    to: invite.email,
    subject: `Join ${organization.name} on Devicecast`,
    text: `${summary}\n\nAccept or decline within seven days:\n\n${link}\n`,
    id: invite.id,
  };
  try {
    return (await (await mailer()).send(mail)) === 'sent';
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    live.log.write('warn', 'invitation not mailed', { orgId: organization.id, ...describeError(error) });
    return false;
  }
}
