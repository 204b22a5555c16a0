import { operationsOn } from '../../http/api.ts';
import type { Reply } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Route } from '../base/route.ts';
import type { Platform } from '../platform.ts';
import { describeInvitation, INVITATION_PAGE } from './invite-mail.ts';
import { answerByToken, INVITATION_REFUSALS, mailedFields } from './invitee-routes.ts';
import { openInvitation } from './invites.ts';

const operation = operationsOn<Platform>();
const common = { path: INVITATION_PAGE, security: [], query: mailedFields };
const responses = { 200: 'An HTML page', ...INVITATION_REFUSALS };

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy':
    "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'",
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};
const STYLE = `:root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif }
main { max-width: 32rem; margin: 15vh auto; padding: 0 1rem; overflow-wrap: anywhere }
button { font: inherit; padding: 0.5rem 1.25rem; margin-right: 0.5rem }`;
/** With no action, it posts to the page's own address, which holds the token. */
const FORM = `<form method="post">
<button name="answer" value="accept">Accept</button><button name="answer" value="decline">Decline</button>
</form>`;

/** Where the mailed link leads. Opening it changes nothing, as mail scanners open links too. */
export const invitationPageRoutes: Route[] = [
  operation({
    ...common,
    method: 'GET',
    summary: 'Show an invitation to whoever follows its mailed link',
    responses,
    handle: ({ query }, platform) =>
      showingRefusals(async () =>
        page(200, describeInvitation(await openInvitation(query(), platform)), FORM),
      ),
  }),
  operation({
    ...common,
    method: 'POST',
    summary: "Take that page's form",
    responses,
    handle: ({ request, query }, platform) =>
      showingRefusals(async () => {
        const answer = new URLSearchParams((await request.bytes(1024)).toString()).get('answer');
        if (answer !== 'accept' && answer !== 'decline')
          throw new Refusal(400, 'answer: must be accept or decline');
        const invitation = await openInvitation(query(), platform);
        await answerByToken(invitation, answer === 'accept', request, platform);
        const outcome = answer === 'accept' ? 'You are now a member of' : 'You have declined to join';
        return page(200, `${outcome} "${invitation.organization.name}".`);
      }),
  }),
];

async function showingRefusals(show: () => Promise<Reply>): Promise<Reply> {
  try {
    return await show();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const isGone = error.status === 404;
    return page(
      error.status,
      isGone ? 'This invitation has been answered, replaced or revoked.' : error.message,
    );
  }
}

function page(status: number, text: string, form = ''): Reply {
  const escaped = text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  const body = `<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Invitation · Devicecast</title>
<style>${STYLE}</style>
<main><h1>Invitation</h1><p>${escaped}</p>${form}</main>
</html>`;
  return { status, headers: HEADERS, body };
}
