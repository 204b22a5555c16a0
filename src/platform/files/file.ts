import * as z from 'zod';
import type { Source } from '../base/cause.ts';
import type { Stamps } from '../base/resource-store.ts';
import { directoryPath, fileName } from './paths.ts';

export const FILE_LIMITS = {
  /** Files and directories, public and private. */
  entries: 10_000,
  /** Of the entries as JSON, which an instance holds in memory. */
  entryMegabytes: 12,
  fileMegabytes: 100,
  applicationMegabytes: 2048,
};
export const MAX_FILE_BYTES = FILE_LIMITS.fileMegabytes * 2 ** 20;

/** An application has a tree of each. These are also the `parentId` of what lies at a tree's top. */
export type Visibility = 'public' | 'private';

/** One type and its parameters. Of a list of types, browsers would take the last. */
export const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?: *;[ -+\--~]*)?$/;

export const contentFields = z.strictObject({
  fileSize: z
    .int()
    .min(0)
    .max(MAX_FILE_BYTES, `a file is limited to ${FILE_LIMITS.fileMegabytes} MB`)
    .optional(),
  contentType: z
    .string()
    .max(1024)
    .refine((text) => text === '' || MEDIA_TYPE.test(text), 'must be a media type, such as image/png')
    .optional(),
  fileDimensions: z.strictObject({ width: z.number().optional(), height: z.number().optional() }).optional(),
});
export type ContentFields = z.infer<typeof contentFields>;

export const fileFields = contentFields.extend({
  name: fileName,
  type: z.enum(['file', 'directory']),
  parentDirectory: directoryPath.optional(),
});
export type FileFields = z.infer<typeof fileFields>;

export interface Content {
  blobId: string;
  size: number;
  type: string;
  md5: string;
}

/** What a signed form may upload, once. */
export interface UploadPermit {
  id: string;
  expiresAt: number;
  maxBytes: number;
}

/** A file or a directory. */
export interface FileEntry extends Stamps, ContentFields {
  /** Of the application's `Home`. */
  orgId: string;
  visibility: Visibility;
  parentId: string;
  name: string;
  type: 'file' | 'directory';
  status: 'pending' | 'completed';
  authorId: string;
  authorType: Source['sourceType'];
  /** Signs its upload forms and private URLs. */
  signingKey: string;
  /** Served until a later upload is complete. */
  content?: Content;
  permit?: UploadPermit;
  /** The blob of the latest upload that has begun. */
  incomingBlobId?: string;
}

export interface PlacedFile extends FileEntry {
  applicationId: string;
  /** Begins and ends with a slash. */
  parentDirectory: string;
}
