import * as z from 'zod';
import type { Call } from '../../http/api.ts';
import { NO_CONTENT, type Reply, withHeaders } from '../../http/messages.ts';
import { isId } from '../../identity/ids.ts';
import { Refusal } from '../../support/refusal.ts';
import { secretsMatch } from '../../support/secrets.ts';
import { found } from '../base/replies.ts';
import type { Route } from '../base/route.ts';
import type { Platform } from '../platform.ts';
import { download } from './download.ts';
import type { Visibility } from './file.ts';
import { openFileForm } from './multipart.ts';
import { upload } from './uploads.ts';
import { CONTENT_PATHS, opensPrivateFile, UPLOAD_PATH, uploadSignature } from './urls.ts';

const DOWNLOAD_ATTEMPTS = 3;
const CONTENT_RESPONSES = {
  200: 'The content',
  206: 'The range that was asked for',
  304: 'The content still has that ETag',
  416: 'The range lies beyond the content',
  429: 'Too many large downloads are under way',
};

/** The routes behind a file's `url` and `upload.url`, which take no token. */
export const openFileRoutes: Route[] = [
  {
    method: 'GET',
    path: `${CONTENT_PATHS.public}/{applicationId}/{path+}`,
    summary: 'Download a public file',
    security: [],
    responses: { ...CONTENT_RESPONSES, 404: 'No such file, or it has no content yet' },
    handle: (call, platform) => serve('public', call, platform),
  },
  {
    method: 'GET',
    path: `${CONTENT_PATHS.private}/{applicationId}/{path+}`,
    summary: 'Download a private file by its signed URL',
    security: [],
    query: z.object({ expires: z.string(), signature: z.string() }),
    responses: {
      ...CONTENT_RESPONSES,
      403: 'The URL is wrong or expired, or the file is no longer there',
      404: 'The file has no content yet',
    },
    handle: (call, platform) => serve('private', call, platform),
  },
  {
    method: 'POST',
    path: `${UPLOAD_PATH}/{applicationId}/{fileId}/{uploadId}`,
    summary:
      "Upload by a signed form: multipart/form-data with the form's fields, and then a part named file",
    security: [],
    responses: {
      204: "Stored. The ETag is the content's MD5",
      400: 'The form is malformed, or a limit is reached',
      403: 'The form is wrong, expired or used',
      409: 'A later upload of the file has begun',
      413: 'The file is too large',
    },
    handle: receive,
  },
];

async function serve(visibility: Visibility, { request, params }: Call, { files }: Platform): Promise<Reply> {
  const { applicationId = '', path = '' } = params as Record<string, string>;
  for (let attempt = 0; attempt < DOWNLOAD_ATTEMPTS; attempt++) {
    const file = isId(applicationId) ? await files.find(applicationId, { visibility, path }) : undefined;
    // The same for a file that is not there, as private names are private too.
    if (visibility === 'private' && !(file && opensPrivateFile(file, request.query))) {
      throw new Refusal(403, 'The URL is wrong or has expired');
    }
    const reply = await download(request, found(file, 'File'), found(file?.content, 'File'), files);
    if (reply) return reply;
  }
  throw new Refusal(503, "The file's content keeps changing, or is missing from storage", {
    'retry-after': '1',
  });
}

async function receive({ request, params }: Call, { files }: Platform): Promise<Reply> {
  const { applicationId = '', fileId = '', uploadId = '' } = params as Record<string, string>;
  const file = isId(applicationId) ? await files.find(applicationId, { id: fileId }) : undefined;
  const permit = file?.permit;
  if (!file || !permit || !secretsMatch(uploadId, permit.id) || permit.expiresAt < Date.now()) {
    throw new Refusal(403, 'The upload form is wrong, expired or used');
  }
  const form = await openFileForm(request);
  if (!secretsMatch(form.fields.get('signature') ?? '', uploadSignature(file, permit))) {
    throw new Refusal(403, 'The signature is missing or wrong. Send the fields before the file');
  }
  const { content } = await upload(files.storage, file, file.id, form, permit);
  return withHeaders(NO_CONTENT, { etag: `"${content?.md5}"` });
}
