import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { BlobServiceClient } from '@azure/storage-blob';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { connectTableStore } from '../../src/azure/table/table-store.ts';
import { download } from '../../src/platform/files/download.ts';
import { FileStorage } from '../../src/platform/files/file-storage.ts';
import { LongDownloads } from '../../src/platform/files/long-downloads.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { restartLater } from '../support/clock.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { bearer, conforming, newTenant, statusOf, type Tenant } from './support.ts';

let app: Devicecast;
let tenant: Tenant;
beforeAll(async () => {
  const settings = { PLATFORM_ENABLED: true };
  app = await startDevicecast({ settings, httpInstances: 2, storageProxy: true, manualTimers: true });
  tenant = await newTenant(app);
});
afterAll(() => app.stop());

const md5 = (content) => createHash('md5').update(content).digest('hex');
const statusAt = async (url: string) => (await fetch(url, { method: 'HEAD' })).status;
const textAt = async (url: string) => (await fetch(url)).text();

function submit({ url, fields = {} }, content, headers = {}) {
  const body = new FormData();
  for (const [name, value] of Object.entries<string>(fields)) body.append(name, value);
  body.append('file', new Blob([content]));
  return fetch(url, { method: 'POST', body, headers });
}

/** An application of its own, so that its files and blobs can be counted. */
async function newSpace() {
  const { client, http } = tenant;
  const { applicationId } = await client.applications.post({ application: { name: 'Files' } });
  const path = `/platform/applications/${applicationId}`;
  const add = async (name: string, more = {}, collection = 'files') =>
    succeeded(await http.post(`${path}/${collection}`, { name, type: 'file', ...more })).body;
  return {
    applicationId,
    path,
    add,
    async put(name: string, content, more = {}, collection = 'files') {
      const file = await add(name, more, collection);
      expect((await submit(file.upload, content)).status).toBe(204);
      return file;
    },
    upload: (id: string, content) =>
      submit({ url: `${app.url}${path}/file/${id}/upload` }, content, {
        authorization: `Bearer ${tenant.token}`,
      }),
    move: (fileId: string, to) => client.file.move({ applicationId, fileId, ...to }),
    paths: async (query = {}) =>
      conforming('files', await client.files.get({ applicationId, ...query }))
        .items.map(({ parentDirectory, name }) => parentDirectory + name)
        .sort(),
    async blobCount() {
      const service = BlobServiceClient.fromConnectionString(app.storage.connectionString);
      const blobs = service
        .getContainerClient('devicecast-files')
        .listBlobsFlat({ prefix: `files/${applicationId}/` });
      let count = 0;
      for await (const _ of blobs) count++;
      return count;
    },
  };
}

const FORM = { 'content-type': 'multipart/form-data; boundary=edge' };
const part = (name: string, value: string) =>
  `--edge\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;

test('a file is announced, uploaded by its form, served, replaced and deleted', async () => {
  const { client } = tenant;
  const { applicationId, blobCount } = await newSpace();
  const fields = {
    name: 'notes.txt',
    type: 'file',
    parentDirectory: 'a/b',
    fileSize: 5,
    contentType: 'text/plain',
  };
  const file = conforming('fileUploadPostResponse', await client.files.post({ applicationId, file: fields }));
  const at = { applicationId, fileId: file.id };
  expect(file).toMatchObject({
    status: 'pending',
    parentDirectory: '/a/b/',
    authorType: 'user',
    applicationId,
  });
  expect([file.url, await statusAt(file.url)]).toEqual([
    `${app.url}/platform/files/${applicationId}/a/b/notes.txt`,
    404,
  ]);

  const answer = await submit(file.upload, 'first');
  expect([answer.status, answer.headers.get('etag')]).toEqual([204, `"${md5('first')}"`]);
  const completed = conforming('file', await client.file.get(at));
  expect(completed).toMatchObject({ status: 'completed', s3etag: md5('first'), url: file.url });
  expect(Object.keys(completed).join()).not.toMatch(/upload|permit|signing|fileId/i);
  expect((await client.application.get({ applicationId })).summary).toMatchObject({
    fileCount: 1,
    privateFileCount: 0,
  });

  const renewed = conforming(
    'fileUploadPostResponse',
    await client.file.patch({ ...at, updates: { fileSize: 6 } }),
  );
  expect([renewed.status, await textAt(file.url)]).toEqual(['pending', 'first']);
  await submit(renewed.upload, 'second');
  expect([await textAt(file.url), await blobCount()]).toEqual(['second', 1]);
  expect(await client.file.delete(at)).toEqual({ success: true });
  expect([await statusAt(file.url), await blobCount()]).toEqual([404, 0]);
});

test('a form works once, with its signature, for no more than the size it was made for', async () => {
  const { path, add, blobCount } = await newSpace();
  const [file, other] = [await add('a', { fileSize: 3 }), await add('b')];
  const { url, fields } = file.upload;
  const status = async (form, content = 'abc') => (await submit(form, content)).status;
  expect(await status({ url })).toBe(403);
  expect(await status({ url, fields: other.upload.fields })).toBe(403);
  expect(await status({ url: url.replace(file.id, other.id), fields })).toBe(403);
  expect([await status(file.upload, 'abcd'), await blobCount()]).toEqual([413, 0]);
  expect([await status(file.upload), await status(file.upload)]).toEqual([204, 403]);
  expect(await status((await add('empty', { fileSize: 0 })).upload)).toBe(413);
  await tenant.http.patch(`${path}/file/${other.id}`);
  expect(await status(other.upload)).toBe(403);
});

test('an upload with a token takes large, empty and untyped parts, and serves ranges', async () => {
  const { applicationId, path, add, upload } = await newSpace();
  const { id, url } = await add('firmware.bin');
  const content = randomBytes(5 * 2 ** 20 + 3);
  expect(await (await upload(id, content)).json()).toMatchObject({
    fileSize: content.length,
    s3etag: md5(content),
  });
  const get = async (headers = {}) => {
    const answer = await fetch(url, { headers });
    return [answer.status, answer.headers.get('content-range'), md5(Buffer.from(await answer.arrayBuffer()))];
  };
  const size = content.length;
  expect(await get()).toEqual([200, null, md5(content)]);
  expect(await get({ range: 'bytes=1-2' })).toEqual([206, `bytes 1-2/${size}`, md5(content.subarray(1, 3))]);
  expect(await get({ range: 'bytes=7-' })).toEqual([
    206,
    `bytes 7-${size - 1}/${size}`,
    md5(content.subarray(7)),
  ]);
  expect((await get({ range: 'bytes=-4' }))[2]).toBe(md5(content.subarray(-4)));
  expect((await get({ range: `bytes=${size}-` })).slice(0, 2)).toEqual([416, `bytes */${size}`]);
  expect((await get({ range: 'bytes=1-2', 'if-range': '"older"' }))[0]).toBe(200);
  expect((await get({ 'if-none-match': `"${md5(content)}"` }))[0]).toBe(304);
  expect((await fetch(url, { method: 'HEAD' })).headers.get('content-length')).toBe(String(size));

  expect([(await upload(id, '')).status, await textAt(url)]).toEqual([200, '']);
  await tenant.http.post(`${path}/file/${id}/upload`, `${part('file', 'bare')}--edge--`, FORM);
  expect(await textAt(url)).toBe('bare');
  conforming('file', await tenant.client.file.upload({ applicationId, fileId: id, file: 'by the client' }));
  expect(await textAt(url)).toBe('by the client');
});

test('scripts and style sheets are served as text, and a guessed type is guessed anew', async () => {
  const { put, move, upload } = await newSpace();
  const typeAt = async (url) => (await fetch(url, { method: 'HEAD' })).headers.get('content-type');
  const style = await put('a.css', 'b {}');
  const others = await Promise.all(
    ['Text/CSS ;a=b', 'application/x-javascript', 'application/wasm'].map((contentType, n) =>
      put(`${n}`, 'x', { contentType }),
    ),
  );
  for (const { url } of [style, ...others]) expect(await typeAt(url)).toBe('text/plain; charset=utf-8');
  await move(style.id, { name: 'a.png' });
  const { contentType, url } = await (await upload(style.id, 'x')).json();
  expect([contentType, await typeAt(url)]).toEqual(['image/png', 'image/png']);
});

test('large downloads take only some of the slots, and give them back however they end', async () => {
  // Without sockets, whose buffers would take in whole files.
  const readBlob = vi.fn(async () => Buffer.from('piece'));
  const files: any = { storage: { readBlob }, longDownloads: new LongDownloads() };
  const content = { blobId: 'b', size: 3 * 2 ** 20, type: 'text/plain', md5: '' };
  const open = async (applicationId, visibility = 'public', headers = {}) => {
    const [call, file]: any[] = [{ headers: new Headers(headers) }, { applicationId, visibility, name: 'a' }];
    return (await download(call, file, content, files))?.body as ReadableStream;
  };
  const openMany = (length, ...tree: [string, string?]) =>
    Promise.all(Array.from({ length }, () => open(...tree)));
  const refused = (applicationId) => expect(open(applicationId)).rejects.toMatchObject({ status: 429 });

  const [read, left, broken] = await openMany(8, 'a');
  await refused('a');
  await openMany(4, 'a', 'private');
  await refused('b');
  expect(String(await open('a', 'public', { range: 'bytes=0-9' }))).toBe('piece');

  expect(await new Response(read).text()).toBe('piecepiece');
  await left.cancel();
  readBlob.mockRejectedValueOnce(new Error('no answer')).mockResolvedValueOnce(undefined);
  await expect(new Response(broken).text()).rejects.toThrow('no answer');
  expect(await open('a')).toBeUndefined();
  await openMany(3, 'a');
  await refused('a');

  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 91_000);
  await openMany(8, 'a').finally(() => clock.mockRestore());
});

test('a bad form is refused, and leaves the content as it was', async () => {
  const { path, put, blobCount } = await newSpace();
  const { id, url } = await put('a.txt', 'kept');
  const forms = [
    ['{}', {}, 'must be multipart/form-data'],
    ['no boundary in here', FORM, 'malformed or cut off'],
    [part('file', 'cut off'), FORM, 'malformed or cut off'],
    [part('other', 'cut off'), FORM, 'malformed or cut off'],
    [`${part('other', 'a')}--edge--`, FORM, 'no part named file'],
    [`${part('file', 'a')}${part('file', 'b')}--edge--`, FORM, 'several parts named file'],
  ] as const;
  for (const [form, headers, message] of forms) {
    const { status, body } = await tenant.http.post(`${path}/file/${id}/upload`, form, headers);
    expect([status, body.message]).toEqual([400, expect.stringContaining(message)]);
  }
  expect([await textAt(url), await blobCount()]).toEqual(['kept', 1]);
});

test('an upload that is overtaken, or whose file is deleted, leaves nothing behind', async () => {
  const { path, put, upload, blobCount } = await newSpace();
  const { id, url } = await put('a.txt', 'first');
  const slowUpload = async () => {
    const headers = { ...FORM, authorization: `Bearer ${tenant.token}` };
    const call = request(`${app.url}${path}/file/${id}/upload`, { method: 'POST', headers });
    const status = new Promise((resolve) =>
      call.on('response', (answer) => resolve(answer.resume().statusCode)),
    );
    app.storage.calls.length = 0;
    call.write(part('file', 'slow'.repeat(100)));
    // Its third write follows the one that names its blob.
    await expect.poll(() => app.storage.calls.filter(({ rows }) => rows > 0).length).toBeGreaterThan(2);
    return () => call.end('--edge--') && status;
  };
  const overtaken = await slowUpload();
  await upload(id, 'later');
  expect([await overtaken(), await textAt(url), await blobCount()]).toEqual([409, 'later', 1]);
  const orphaned = await slowUpload();
  await tenant.http.delete(`${path}/file/${id}`);
  expect([await orphaned(), await blobCount()]).toEqual([404, 0]);
});

test('directories are listed, moved whole and deleted with their contents', async () => {
  const { client } = tenant;
  const { applicationId, add, put, move, paths, blobCount } = await newSpace();
  const top = await add('top', { type: 'directory' });
  const file = await put('a.txt', 'a', { parentDirectory: '/top/inner/' });
  const pending = await add('b.txt');
  expect([top.status, top.upload, top.url]).toEqual(['completed', undefined, undefined]);
  expect(await paths()).toEqual(['/b.txt', '/top', '/top/inner', '/top/inner/a.txt']);
  expect(await paths({ directory: '/' })).toEqual(['/b.txt', '/top']);
  expect(await paths({ directory: 'top/inner' })).toEqual(['/top/inner/a.txt']);
  expect(await paths({ type: 'file', status: 'completed' })).toEqual(['/top/inner/a.txt']);
  expect(await paths({ filter: 'B*' })).toEqual(['/b.txt']);
  const missing = await client.files.get({ applicationId, directory: '/nowhere' });
  expect(missing).toMatchObject({ items: [], parentExists: false, sortField: 'lastUpdated' });

  await expect(move(top.id, { parentDirectory: '/top/inner/new' })).rejects.toThrow('into itself');
  await expect(move(top.id, { name: 'b.txt' })).rejects.toThrow(
    `/b.txt already exists, with the id ${pending.id}`,
  );
  await expect(move(top.id, { parentDirectory: '/b.txt' })).rejects.toThrow('/b.txt is a file');
  await expect(move(top.id, { name: 'x'.repeat(1020) })).rejects.toThrow('limited to 1024 characters');
  await expect(move(top.id, {})).rejects.toThrow('Give name or parentDirectory');
  await expect(client.file.patch({ applicationId, fileId: top.id })).rejects.toThrow(
    'A directory has no content',
  );
  conforming('file', await move(top.id, { name: 'old', parentDirectory: '/archive' }));
  expect(await paths()).toEqual([
    '/archive',
    '/archive/old',
    '/archive/old/inner',
    '/archive/old/inner/a.txt',
    '/b.txt',
  ]);
  const { url } = await client.file.get({ applicationId, fileId: file.id });
  expect([await statusAt(file.url), await textAt(url)]).toEqual([404, 'a']);

  await client.file.delete({ applicationId, fileId: top.id });
  expect([await paths(), await statusAt(url), await blobCount()]).toEqual([['/archive', '/b.txt'], 404, 0]);
});

test('calls that race on two instances make no name twice and no cycle', async () => {
  const { applicationId, add, move, paths } = await newSpace();
  const file = { name: 'same', type: 'file', parentDirectory: '/a/b' };
  const made = await Promise.all(
    Array.from({ length: 8 }, () => statusOf(tenant.client.files.post({ applicationId, file }))),
  );
  expect([made.sort(), await paths()]).toEqual([
    [...Array(7).fill(400), 'done'],
    ['/a', '/a/b', '/a/b/same'],
  ]);
  const [x, y] = [await add('x', { type: 'directory' }), await add('y', { type: 'directory' })];
  await Promise.all([move(x.id, { parentDirectory: '/y' }), move(y.id, { parentDirectory: '/x' })]);
  // The second move finds its target gone, and makes a new one.
  expect([
    ['/x', '/x/y', '/x/y/x'],
    ['/y', '/y/x', '/y/x/y'],
  ]).toContainEqual((await paths()).slice(3));
});

test('names stay text in URLs and headers', async () => {
  const { path, put } = await newSpace();
  for (const name of ['-', 'a b+c&d=e?f#g', '100% %41.txt', `"; x='<(é)>😀`, 'Notes', 'notes']) {
    const { url } = await put(name, name, { parentDirectory: name === '-' ? '/' : `/in ${name}` });
    const answer = await fetch(url);
    const [, escaped] = /^\w+; filename="[\w .-]+"; filename\*=UTF-8''([\w%.-]+)$/.exec(
      answer.headers.get('content-disposition'),
    );
    expect([await answer.text(), decodeURIComponent(escaped), new URL(url).href]).toEqual([name, name, url]);
  }
  const bad = [
    ...['..', 'a/b', 'a\\b', 'a%2fb', 'a\r\nb', '\ud800', '€'.repeat(700)].map((name) => ({ name })),
    { parentDirectory: '/a/../b' },
    ...['text/plain\r\nx: y', 'image/png, text/html', 'image/png; a=b, text/html'].map((contentType) => ({
      contentType,
    })),
    { fileSize: 100 * 2 ** 20 + 1 },
  ];
  const answers = await Promise.all(
    bad.map((fields) => tenant.http.post(`${path}/files`, { name: 'a', type: 'file', ...fields })),
  );
  expect(answers.map(({ status }) => status)).toEqual(bad.map(() => 400));
});

test('a private file opens only by its signed URL, which stays out of the audit log', async () => {
  const { http, orgId } = tenant;
  const { path, put, paths } = await newSpace();
  const open = await put('report.txt', 'open');
  const other = await put('other.txt', 'other', {}, 'privateFiles');
  const { id, url, upload } = await put('report.txt', 'private', {}, 'privateFiles');
  expect([await textAt(url), await textAt(open.url), await paths()]).toEqual([
    'private',
    'open',
    ['/report.txt'],
  ]);
  const altered = [
    url.split('?')[0],
    url.replace('expires=', 'expires=9'),
    url.replace('report', 'other'),
    url.replace('report', 'none'),
  ];
  expect(await Promise.all(altered.map(statusAt))).toEqual([403, 403, 403, 403]);
  expect(await statusAt(other.url.replace('private-files', 'files'))).toBe(404);
  expect((await http.get(`${path}/file/${id}`)).status).toBe(404);

  const script = bearer(
    app,
    (await http.post(`${path}/tokens`, { name: 'Script', scope: ['files.*', 'file.*'] })).body.token,
  );
  expect([
    (await script.get(`${path}/files`)).status,
    (await script.get(`${path}/privateFiles`)).status,
  ]).toEqual([200, 403]);

  const moved = await http.post(`${path}/privateFiles/${id}/move?name=moved.txt`);
  expect([moved.status, await textAt(moved.body.url), await statusAt(url)]).toEqual([201, 'private', 403]);
  const { items } = (await http.get(`/platform/orgs/${orgId}/audit-logs?perPage=5`)).body;
  expect(items[0]).toMatchObject({
    requestAction: 'move',
    secondaryTargetType: 'PrivateFile',
    secondaryTargetId: id,
  });
  expect(JSON.stringify(items)).not.toMatch(new RegExp(`signature|${upload.url.split('/').at(-1)}`));
});

test('the timer removes the blobs of a large directory, and the next upload that of one that broke off', async () => {
  const { path, add, put, upload, blobCount } = await newSpace();
  const directory = await add('many', { type: 'directory' });
  const kept = await put('kept.txt', 'kept');
  await Promise.all(Array.from({ length: 33 }, (_, n) => put(`${n}`, 'x', { parentDirectory: 'many' })));
  await tenant.http.delete(`${path}/file/${directory.id}`);
  expect(await blobCount()).toBe(34);
  await app.runTimer('housekeeping');
  expect(await blobCount()).toBe(1);

  let headWrites = 0;
  const applies = ({ method, url }) => method === 'PUT' && url.includes('platformfiles(') && ++headWrites > 1;
  app.storage.faults.inject(500, { applies });
  expect((await upload(kept.id, 'lost')).status).toBe(503);
  app.storage.faults.clear();
  expect([await textAt(kept.url), await blobCount()]).toEqual(['kept', 2]);
  await app.runTimer('housekeeping');
  await upload(kept.id, 'again');
  expect([await textAt(kept.url), await blobCount()]).toEqual(['again', 1]);
});

test('deleting an application ends its URLs at once, and removes its files and tables', async () => {
  const { applicationId, path, add, put, blobCount } = await newSpace();
  const [file, pending] = [await put('a', 'a'), await add('b')];
  const columns = [{ name: 'note', dataType: 'string', constraint: 'optional' }];
  const table = (await tenant.http.post(`${path}/data-tables`, { name: 'Notes', columns })).body;
  await tenant.http.post(`${path}/data-tables/${table.id}/rows`, { note: 'x'.repeat(10_000) });
  const store = await connectTableStore(
    parseSettings({ STORAGE_CONNECTION_STRING: app.storage.connectionString }),
  );
  const leftovers = async () => {
    let count = await blobCount();
    for (const [collection, name] of [
      ['platformtables', applicationId],
      ['platformrowssegments', table.id],
    ]) {
      for await (const _ of store.list({ collection, name })) count++;
    }
    return count;
  };
  expect(await leftovers()).toBe(3);
  await tenant.http.delete(path);
  expect([await statusAt(file.url), (await submit(pending.upload, 'b')).status]).toEqual([404, 403]);
  await expect.poll(leftovers).toBe(0);
});

test("an application's limits count what its files hold, and how many there are", async () => {
  const { applicationId, path, add, put, upload } = await newSpace();
  const [large, small] = [await put('large', 'x', {}, 'privateFiles'), await add('small')];
  const store = await connectTableStore(
    parseSettings({ STORAGE_CONNECTION_STRING: app.storage.connectionString }),
  );
  // As after 9,997 more calls, and 2 GB less 4 bytes of uploads.
  const storage = new FileStorage({ live: { store } } as any);
  await storage.change(applicationId, (entries) => {
    const entry = entries.get(large.id);
    entries.put({ ...entry, content: { ...entry.content, size: 2 ** 31 - 4 } });
    for (let n = 0; n < 9997; n++)
      entries.put({ ...entry, id: entries.nextId(), name: `${n}`, content: undefined });
  });
  const full = "The limit of 2048 MB for an application's files is reached";
  await expect(add('last', { fileSize: 5 })).rejects.toThrow(full);
  expect((await (await upload(small.id, '12345')).json()).message).toBe(full);
  expect([(await upload(small.id, '1234')).status, (await upload(small.id, '4321')).status]).toEqual([
    200, 200,
  ]);
  await expect(add('last', { parentDirectory: 'new' })).rejects.toThrow('File limit of 10000 is reached');
  await add('last');
  const lengthenNames = (entries) => {
    for (const entry of entries.all()) entries.put({ ...entry, name: entry.name.padEnd(1024) });
  };
  await expect(storage.change(applicationId, lengthenNames)).rejects.toThrow(
    '12 MB for the names and details',
  );

  const headers = { ...FORM, authorization: `Bearer ${tenant.token}`, 'content-length': 102 * 2 ** 20 };
  const call = request(`${app.url}${path}/file/${small.id}/upload`, { method: 'POST', headers });
  call.write(part('file', 'only the start'));
  const [answer] = await once(call, 'response');
  call.destroy();
  expect(answer.statusCode).toBe(413);
});

test('forms and private URLs expire, and public URLs do not', async () => {
  const { path, add, put } = await newSpace();
  const [open, closed, pending] = [
    await put('a', 'a'),
    await put('b', 'b', {}, 'privateFiles'),
    await add('c'),
  ];
  await restartLater(app, 61);
  const fresh = (await tenant.http.get(`${path}/privateFiles/${closed.id}`)).body;
  expect(await Promise.all([open, closed, fresh].map(({ url }) => statusAt(url)))).toEqual([200, 403, 200]);
  expect((await submit(pending.upload, 'c')).status).toBe(403);
});
