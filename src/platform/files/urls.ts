import { createHmac } from 'node:crypto';
import type { Request } from '../../http/messages.ts';
import { secretsMatch } from '../../support/secrets.ts';
import type { PlacedFile, UploadPermit, Visibility } from './file.ts';
import { escapeName } from './paths.ts';

const PRIVATE_URL_SECONDS = 3600;

export const CONTENT_PATHS: Record<Visibility, string> = {
  public: '/platform/files',
  private: '/platform/private-files',
};
export const UPLOAD_PATH = '/platform/uploads';

export interface UploadForm {
  url: string;
  fields: Record<string, string>;
}

export function urlOf(file: PlacedFile, { origin }: Request): string {
  const path = pathOf(file).split('/').map(escapeName).join('/');
  const url = `${origin}${CONTENT_PATHS[file.visibility]}/${file.applicationId}${path}`;
  if (file.visibility === 'public') return url;
  const expires = String(Math.floor(Date.now() / 1000) + PRIVATE_URL_SECONDS);
  return `${url}?expires=${expires}&signature=${readSignature(file, expires)}`;
}

export function opensPrivateFile(file: PlacedFile, query: URLSearchParams): boolean {
  const expires = query.get('expires') ?? '';
  return (
    secretsMatch(query.get('signature') ?? '', readSignature(file, expires)) &&
    Number(expires) * 1000 > Date.now()
  );
}

/** The URL is checked before any of the body is read. The signature is a field, which no proxy logs. */
export function uploadFormOf(file: PlacedFile, permit: UploadPermit, { origin }: Request): UploadForm {
  return {
    url: `${origin}${UPLOAD_PATH}/${file.applicationId}/${file.id}/${permit.id}`,
    fields: { signature: uploadSignature(file, permit) },
  };
}

export function uploadSignature(file: PlacedFile, permit: UploadPermit): string {
  return sign(file, ['upload', permit.id]);
}

function readSignature(file: PlacedFile, expires: string): string {
  return sign(file, ['read', pathOf(file), expires]);
}

function sign({ signingKey }: PlacedFile, claims: string[]): string {
  return createHmac('sha256', signingKey).update(JSON.stringify(claims)).digest('base64url');
}

function pathOf({ parentDirectory, name }: PlacedFile): string {
  return parentDirectory + name;
}
