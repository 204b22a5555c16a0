import { inertType } from '../base/inert-type.ts';
import { MEDIA_TYPE } from './file.ts';
import { escapeName } from './paths.ts';

const BY_EXTENSION = new Map(
  Object.entries({
    avif: 'image/avif',
    css: 'text/css',
    csv: 'text/csv',
    gif: 'image/gif',
    html: 'text/html',
    ico: 'image/x-icon',
    jpeg: 'image/jpeg',
    jpg: 'image/jpeg',
    json: 'application/json',
    mp3: 'audio/mpeg',
    mp4: 'video/mp4',
    pdf: 'application/pdf',
    png: 'image/png',
    svg: 'image/svg+xml',
    txt: 'text/plain',
    webp: 'image/webp',
    zip: 'application/zip',
  }),
);

/** Types that cannot hold a script or a link. A browser saves any other, though `<img>` still shows an SVG. */
const SHOWN = /^(?:image\/(?:avif|bmp|gif|jpeg|png|webp|x-icon)|text\/plain|application\/json) *(?:;|$)/i;
/** `sandbox` gives a document no origin and no scripts, should a browser open one after all. */
const POLICY = "sandbox; default-src 'none'; img-src 'self' data:; font-src data:; style-src 'unsafe-inline'";

/** For a file that has no `contentType`. A form's part without a type reads as plain text, so that says nothing. */
export function guessType(name: string, partType: string): string {
  const known = BY_EXTENSION.get(/\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? '');
  const isTelling = partType !== 'text/plain' && partType.length <= 255 && MEDIA_TYPE.test(partType);
  return known ?? (isTelling ? partType : 'application/octet-stream');
}

/** The headers under which a user's file can be served from the app's own origin. */
export function contentHeaders(name: string, type: string): Record<string, string> {
  const names = `filename="${name.replace(/[^\w .-]/g, '_')}"; filename*=UTF-8''${escapeName(name)}`;
  return {
    'content-type': inertType(type),
    'content-disposition': `${SHOWN.test(type) ? 'inline' : 'attachment'}; ${names}`,
    'content-security-policy': POLICY,
    'x-content-type-options': 'nosniff',
  };
}
