import type { Request } from '../http/messages.ts';
import { Refusal } from '../support/refusal.ts';

const AT_THE_ROOT = [
  'instances?',
  'orgs/[^/]+/(?!(?:audit-logs|invites|member|transferResources)(?:/|$))[^/]+',
  'application-?templates',
  'applications/(?:import|periodSummaries)',
  'auth/(?:user/[^/]+|ssoDomain)',
  'me/(?!(?:invites|changePassword|transferResources)(?:/|$))[^/]+',
  'oauth[^/]*',
];
const IN_AN_APPLICATION = [
  '(?!(?:tokens|keys|devices|data|events|webhooks|device-recipes|data-tables|files?|privateFiles|flows|dashboards)(?:/|$))[^/]+',
  'devices/[^/]+/payloadCounts[^/]*',
  'devices/(?:payloadCounts|restore)',
  'events/export',
  'flows/(?:version|import|palette|[^/]+/versions/delete)',
];
const PATHS = new RegExp(
  `^(?:${AT_THE_ROOT.join('|')}|applications/[^/]+/(?:${IN_AN_APPLICATION.join('|')}))(?:/|$)`,
  'i',
);
/** Paths that other methods serve. A POST to a dashboard would mail it as a PDF. */
const CALLS =
  /^(?:PATCH me|DELETE applications\/[^/]+\/devices|POST (?:applications\/[^/]+\/)?dashboards\/[^/]+)$/i;

export const NOT_IMPLEMENTED = new Refusal(501, 'Devicecast does not implement this part of the Losant API');

export function isNotImplemented({ method, segments }: Request): boolean {
  const path = segments.slice(1).join('/');
  return PATHS.test(path) || CALLS.test(`${method} ${path}`);
}
