import * as z from 'zod';
import { json } from '../../http/messages.ts';
import { fingerprint } from '../../support/secrets.ts';
import type { Page } from '../base/lists.ts';
import { links } from '../base/replies.ts';
import { type InApplication, type Input, RawReply } from '../base/route.ts';
import { fileFields, type PlacedFile, type Visibility } from './file.ts';
import { urlOf } from './urls.ts';

/** Losant's names for the two kinds of file. */
export const KINDS = {
  public: { scope: 'file', audited: 'File', collection: 'files', item: 'file' },
  private: { scope: 'privateFile', audited: 'PrivateFile', collection: 'privateFiles', item: 'privateFiles' },
} as const satisfies Record<Visibility, object>;

const SHOWN_FIELDS = [
  'id',
  'applicationId',
  'creationDate',
  'lastUpdated',
  'authorId',
  'authorType',
  'status',
  'name',
  'parentDirectory',
  'type',
  'fileSize',
  'fileDimensions',
] as const;

const text = z.string();

export const fileReply = z.looseObject({
  ...fileFields.shape,
  id: text,
  status: z.enum(['pending', 'completed']),
  url: text.optional(),
  s3etag: text.optional(),
  upload: z.object({ url: text, fields: z.record(text, text) }).optional(),
});

export const fileListReply = z.looseObject({
  items: z.array(fileReply),
  count: z.int(),
  totalCount: z.int(),
  parentExists: z.boolean(),
});

/** The signed URLs in the answer open the file to whoever holds them, so the audit log gets it without. */
export function changeReply(
  file: PlacedFile,
  input: Input & InApplication,
  status: 200 | 201,
  more?: object,
): RawReply {
  return new RawReply(json({ ...present(file, input), ...more }, status), fieldsOf(file));
}

export function presentList(
  visibility: Visibility,
  page: Page<PlacedFile>,
  input: Input & InApplication,
): object {
  const { collection } = KINDS[visibility];
  const { request, parent, application } = input;
  return {
    ...page,
    items: page.items.map((file) => present(file, input)),
    applicationId: application.id,
    _type: collection,
    _links: links(request, parent, { self: `${parent}/${collection}` }),
  };
}

export function present(file: PlacedFile, { request, parent }: Input & InApplication): object {
  const { scope, collection, item } = KINDS[file.visibility];
  const fields = fieldsOf(file);
  const paths = { self: `${parent}/${item}/${file.id}`, [collection]: `${parent}/${collection}` };
  return {
    ...fields,
    url: file.type === 'file' ? urlOf(file, request) : undefined,
    _type: scope,
    _etag: `"${fingerprint(JSON.stringify(fields))}"`,
    _links: links(request, parent, paths),
  };
}

function fieldsOf(file: PlacedFile): object {
  return {
    ...Object.fromEntries(SHOWN_FIELDS.map((field) => [field, file[field]])),
    contentType: file.contentType || file.content?.type,
    s3etag: file.content?.md5,
  };
}
