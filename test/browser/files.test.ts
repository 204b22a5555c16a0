import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newTenant, type Tenant } from '../platform/support.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { launchChromium, openTab } from './support/chromium.ts';

const SCRIPT = `localStorage.setItem('ran', 'yes')`;
const HTML = `<!doctype html><h1>Uploaded</h1><script>${SCRIPT}</script>`;
const SVG = `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"><script>${SCRIPT}</script></svg>`;
const XHTML = `<html xmlns="http://www.w3.org/1999/xhtml"><script>${SCRIPT}</script></html>`;
const PAGES = [
  ['text/html', HTML],
  ['image/svg+xml', SVG],
  ['application/xhtml+xml', XHTML],
  ['text/xml', XHTML],
  ['text/plain', HTML],
  ['image/png', HTML],
  ['unknown/unknown', HTML],
  ['multipart/x-mixed-replace; boundary=a', `--a\r\nContent-Type: text/html\r\n\r\n${HTML}\r\n--a--`],
];

let app: Devicecast;
let browser: Browser;
let tenant: Tenant;
let files = 0;
beforeAll(async () => {
  [app, browser] = await Promise.all([
    startDevicecast({ settings: { PLATFORM_ENABLED: true } }),
    launchChromium(),
  ]);
  tenant = await newTenant(app);
});
afterAll(() => Promise.all([browser.close(), app.stop()]));

async function upload(contentType: string, content, collection = 'files'): Promise<string> {
  const fields = { name: `file ${++files}`, type: 'file', contentType };
  const { url, upload } = (await tenant.http.post(`${tenant.path}/${collection}`, fields)).body;
  const body = new FormData();
  body.append('signature', upload.fields.signature);
  body.append('file', new Blob([content]));
  expect((await fetch(upload.url, { method: 'POST', body })).status).toBe(204);
  return url;
}

/** A page of the app's origin with no policy of its own, so that only the files' headers protect it. */
async function openOwnPage() {
  const { page } = await openTab(browser);
  await page.route('**/own', (route) =>
    route.fulfill({ contentType: 'text/html', body: '<!doctype html><body>' }),
  );
  await page.goto(`${app.url}/own`);
  const other = await page.context().newPage();
  return {
    page,
    other,
    hasRun: () => page.evaluate(() => localStorage.getItem('ran') !== null),
    visit: (url: string) =>
      other.goto(url).then(
        () => 'shown',
        (error) => (/Download is starting|ERR_ABORTED/.test(error.message) ? 'saved' : error.message),
      ),
  };
}

test.each(['files', 'privateFiles'])('a page among the %s is saved, or shown as text', async (collection) => {
  const { visit, hasRun } = await openOwnPage();
  const outcomes = [];
  for (const [type, content] of PAGES) outcomes.push(await visit(await upload(type, content, collection)));
  expect(outcomes).toEqual(['saved', 'saved', 'saved', 'saved', 'shown', 'shown', 'saved', 'saved']);
  expect(await hasRun()).toBe(false);
});

test('a page that is opened all the same has no origin and no scripts, which it would have without its policy', async () => {
  const { other, visit, hasRun } = await openOwnPage();
  const dropped = ['content-disposition'];
  await other.route('**/platform/files/**', async (route) => {
    const response = await route.fetch();
    const headers = Object.entries(response.headers()).filter(([name]) => !dropped.includes(name));
    await route.fulfill({ response, headers: Object.fromEntries(headers) });
  });
  const urls = await Promise.all(PAGES.slice(0, 4).map(([type, content]) => upload(type, content)));
  for (const url of urls)
    expect([await visit(url), await other.evaluate(() => origin)]).toEqual(['shown', 'null']);
  expect(await hasRun()).toBe(false);

  dropped.push('content-security-policy');
  await visit(urls[0]);
  await expect.poll(hasRun).toBe(true);
});

test("images show in an <img>, and an uploaded script does not load as the app's own", async () => {
  const { page, hasRun } = await openOwnPage();
  const png = await page.screenshot({ clip: { x: 0, y: 0, width: 5, height: 5 } });
  const images = [
    await upload('image/png', png),
    await upload('image/svg+xml', SVG),
    await upload('image/png', png, 'privateFiles'),
  ];
  const widthOf = async (src: string) => {
    const image = Object.assign(new Image(), { src });
    await image.decode();
    return image.naturalWidth;
  };
  expect(await Promise.all(images.map((url) => page.evaluate(widthOf, url)))).toEqual([5, 7, 5]);

  for (const type of ['text/javascript', 'application/x-javascript; charset=utf-8', 'text/plain']) {
    await expect(page.addScriptTag({ url: await upload(type, SCRIPT) })).rejects.toThrow(
      'Failed to load script',
    );
  }
  expect(await hasRun()).toBe(false);
});
