import * as z from 'zod';
import { UNKNOWN_ADDRESS } from '../../http/client-address.ts';
import { orCli, reads, writes } from '../access/scopes.ts';
import { deleted } from '../audit-logs/audit.ts';
import { homeOf } from '../base/home.ts';
import { listQuery } from '../base/lists.ts';
import {
  applicationRoute,
  type InApplication,
  type Input,
  type RawReply,
  type Route,
} from '../base/route.ts';
import { contentFields, fileFields, type PlacedFile, type Visibility } from './file.ts';
import { openFileForm } from './multipart.ts';
import { openFileRoutes } from './open-routes.ts';
import { directoryPath, fileName } from './paths.ts';
import { changeReply, fileListReply, fileReply, KINDS, present, presentList } from './presentation.ts';
import type { Tree } from './tree.ts';
import { upload } from './uploads.ts';
import { uploadFormOf } from './urls.ts';

const fileQuery = listQuery(['name'], ['type']).safeExtend({
  sortField: z.enum(['lastUpdated', 'name', 'type', 'creationDate', 'id']).default('lastUpdated'),
  type: z.enum(['file', 'directory', '']).optional(),
  status: z.enum(['completed', 'pending', '']).optional(),
  directory: directoryPath.optional(),
});

const moveQuery = z
  .object({ name: fileName.optional(), parentDirectory: directoryPath.optional() })
  .refine(({ name, parentDirectory }) => name || parentDirectory, 'Give name or parentDirectory in the URL');

export const fileRoutes: Route[] = [...routesOf('public'), ...routesOf('private'), ...openFileRoutes];

function routesOf(visibility: Visibility): Route[] {
  const { scope, audited: changes, collection, item } = KINDS[visibility];
  const path = `/${item}/{${scope}Id}`;
  const treeOf = ({ application }: InApplication): Tree => ({ ...homeOf(application), visibility });
  return [
    applicationRoute({
      method: 'GET',
      path: `/${collection}`,
      summary: `List ${visibility} files`,
      rule: orCli(reads(`${scope}s.get`)),
      query: fileQuery,
      reply: fileListReply,
      handle: async (input, { files }) =>
        presentList(visibility, await files.list(treeOf(input), input.query), input),
    }),
    applicationRoute({
      method: 'POST',
      path: `/${collection}`,
      summary: `Add a ${visibility} directory, or a file with the form that uploads it`,
      rule: orCli(writes(`${scope}s.post`)),
      changes,
      body: fileFields,
      status: 201,
      reply: fileReply,
      handle: async (input, { files }) =>
        withUploadForm(await files.create(treeOf(input), input.body, input.caller.source), input),
    }),
    applicationRoute({
      method: 'GET',
      path,
      summary: `Read a ${visibility} file's details and URL`,
      rule: orCli(reads(`${scope}.get`)),
      reply: fileReply,
      handle: async (input, { files }) => present(await files.get(treeOf(input), input.id), input),
    }),
    applicationRoute({
      method: 'PATCH',
      path,
      summary: `Get a new form that uploads a ${visibility} file`,
      rule: orCli(writes(`${scope}.patch`)),
      changes,
      body: contentFields.prefault({}),
      status: 201,
      reply: fileReply,
      handle: async (input, { files }) =>
        withUploadForm(await files.renew(treeOf(input), input.id, input.body), input),
    }),
    leavingBodyUnread(
      applicationRoute({
        method: 'POST',
        path: `${path}/upload`,
        summary: `Upload a ${visibility} file: multipart/form-data with one part named file`,
        rule: orCli(writes(`${scope}.upload`)),
        changes,
        reply: fileReply,
        handle: async (input, { files }) =>
          changeReply(
            await upload(files.storage, treeOf(input), input.id, await openFileForm(input.request)),
            input,
            200,
          ),
      }),
    ),
    applicationRoute({
      method: 'POST',
      path: `${path}/move`,
      summary: `Move or rename a ${visibility} file or directory`,
      rule: orCli(writes(`${scope}.move`)),
      changes,
      query: moveQuery,
      status: 201,
      reply: fileReply,
      handle: async (input, { files }) =>
        changeReply(await files.move(treeOf(input), input.id, input.query, input.caller.source), input, 201),
    }),
    applicationRoute({
      method: 'DELETE',
      path,
      summary: `Delete a ${visibility} file, or a directory with its contents`,
      rule: orCli(writes(`${scope}.delete`)),
      changes,
      handle: async (input, { files }) => deleted(await files.remove(treeOf(input), input.id)),
    }),
  ];
}

function withUploadForm(file: PlacedFile, input: Input & InApplication): RawReply {
  return changeReply(file, input, 201, {
    upload: file.permit && uploadFormOf(file, file.permit, input.request),
  });
}

/** Finding the caller's address reads the whole body. Only devices' keys filter by it, and they open no file route. */
function leavingBodyUnread(route: Route): Route {
  const clientAddress = (): Promise<string> => Promise.resolve(UNKNOWN_ADDRESS);
  return {
    ...route,
    responses: {
      ...route.responses,
      409: 'A later upload of the file has begun',
      413: 'The file is too large',
    },
    handle: (call, platform) =>
      route.handle({ ...call, request: { ...call.request, clientAddress } }, platform),
  };
}
