import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser, BrowserContextOptions, Locator, Page, WebSocketRoute } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newTenant, PASSWORD, type Tenant } from '../platform/support.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { everyBlock, inRows } from './dashboard/every-block.ts';
import { buildPlant, MINUTE, type Plant, PUMP_ATTRIBUTES } from './dashboard/plant.ts';
import { launchChromium, openTab } from './support/chromium.ts';

const DASHBOARD_PASSWORD = 'On-the-wall-2026';
const CATCH_UP_MS = 5500;
const PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>';

let app: Devicecast;
let browser: Browser;
let tenant: Tenant;
let plant: Plant;
let showcaseId: string;
let tileOrigin: string;
const tileRequests: string[] = [];
const tileServer = createServer((request, response) => {
  tileRequests.push(request.url);
  response.writeHead(200, { 'content-type': 'image/svg+xml' }).end(PICTURE);
});

beforeAll(async () => {
  await once(tileServer.listen(0, '127.0.0.1'), 'listening');
  tileOrigin = `http://127.0.0.1:${(tileServer.address() as AddressInfo).port}`;
  const settings = {
    PLATFORM_ENABLED: true,
    PLATFORM_MAP_TILE_URL: `${tileOrigin}/{style}/{z}/{x}/{y}`,
    PLATFORM_MAP_ATTRIBUTION: '<b>Our</b> surveyors',
  };
  [app, browser] = await Promise.all([startDevicecast({ settings }), launchChromium()]);
  tenant = await newTenant(app);
  plant = await buildPlant(tenant);
  showcaseId = await create(everyBlock(plant));
  await app.drained();
});
afterAll(() => Promise.all([browser.close(), app.stop(), tileServer.close().closeAllConnections()]));

async function create(dashboard: object): Promise<string> {
  return (await plant.post('/dashboards', { name: 'Wall', public: true, ...dashboard })).id;
}

async function newTab(options?: BrowserContextOptions) {
  const { page, errors } = await openTab(browser, { locale: 'en-GB', timezoneId: 'UTC', ...options });
  const requests: { url: string; body: any }[] = [];
  page.on('request', (request) => requests.push({ url: request.url(), body: request.postDataJSON() }));
  return {
    page,
    errors,
    requests,
    callsTo: (ending: string) => requests.filter(({ url }) => url.endsWith(ending)),
    open: (id: string, rest = '') => page.goto(`${app.url}/dashboards/${id}${rest}`),
    block: (name: string) => page.getByRole('region', { name, exact: true }),
  };
}

const shows = (locator: Locator, text: string | RegExp) =>
  expect.poll(async () => (await locator.innerText()).replace(/\s+/g, ' ')).toMatch(text);
const column = (table: Locator, number: number) => table.locator(`td:nth-child(${number})`).allInnerTexts();

/** Hurries the page's clock, which must be installed, until something is shown. */
const skipUntil = (page: Page, locator: Locator) =>
  expect.poll(() => page.clock.fastForward(1000).then(() => locator.isVisible())).toBe(true);

/** How many of a class are left after collecting garbage. */
async function objectsInMemory(page: Page, className: string): Promise<number> {
  const devtools = await page.context().newCDPSession(page);
  const { result: prototype } = await devtools.send('Runtime.evaluate', {
    expression: `${className}.prototype`,
  });
  const { objects } = await devtools.send('Runtime.queryObjects', { prototypeObjectId: prototype.objectId });
  await devtools.detach();
  return Number(/\d+/.exec(objects.description));
}

/** A pump of its own, on a dashboard with a live gauge and a live graph. */
async function liveDashboard(more = {}) {
  const deviceId = await tenant.addDevice({ attributes: PUMP_ATTRIBUTES });
  const blocksOf = (attribute: string) =>
    inRows(
      ['gauge', 'Now', 2, 1, { realTime: true, segment: { deviceIds: [deviceId], attribute } }],
      [
        'graph',
        'Sum',
        2,
        1,
        {
          realTime: true,
          duration: 5 * MINUTE,
          segments: [{ deviceIds: [deviceId], attribute, cumulative: true }],
        },
      ],
    );
  const id = await create({ blocks: blocksOf('flow'), refreshRate: 600, ...more });
  const path = `${tenant.path}/dashboards/${id}`;
  return { id, path, blocksOf, report: (data: object) => plant.post(`/devices/${deviceId}/state`, { data }) };
}

test('it draws every type of block, and a failing one harms no other', async () => {
  const { page, open, block, errors, requests } = await newTab();
  await open(showcaseId);
  for (const [name, text] of Object.entries({
    Flow: '120 m³/h',
    Pressure: '3.8 bar',
    Bearing: '64.3 °C Over 62',
    Tank: '72 %',
    'Backup battery': '88% Charge',
    'Bearing in °F': '148 °F',
    'Feed pump': 'Running in automatic mode',
    'Return pump': 'Stopped',
    Alarms: /Tank nearly empty .*Critical · Return pump · 1\d min\. ago · 1 more$/,
    Trends: 'The bearings may reach 62 °C. See the manual.',
    'Bearing temperatures': /Feed [\d.]+ °C Booster [\d.]+ °C Return [\d.]+ °C/,
    'Flow by pump': /Feed 120 m³\/h.* Booster 90 m³\/h.* Return 60 m³\/h.* 0 150 Now/,
    'Share of flow': /270 Total Feed 120 m³\/h.* 44.4% Booster 90 m³\/h.* 33.3% Return 60 m³\/h.* 22.2%/,
    Devices:
      'Booster pump Online A 44 % Feed pump Online A 72 % Forklift Online – Return pump Offline B 16 %',
    Events: /Warning .*Bearing runs hot .*Critical .*Error .*Info /,
    'Set the feed pump': /Target flow 120 .*Only a signed-in user/,
    Unreported: 'No data',
    Misconfigured: 'The time zone is unknown',
  })) {
    await shows(block(name), text);
  }
  expect(await block('Flow').getByRole('meter').getAttribute('aria-valuenow')).toBe('120');
  expect(await block('Return pump').locator('.mark').getAttribute('data-shape')).toBe('octagon');
  expect(await column(block('Last reports'), 3)).toEqual(['60', '90', '120']);
  expect(await block('Devices').getByRole('link', { name: 'Forklift' }).getAttribute('href')).toBe(
    `${app.url}/devices/${plant.forklift}`,
  );
  expect(await page.getByRole('button', { name: /Acknowledge|Unlock/ }).count()).toBe(0);

  const orders = block('Orders');
  await orders.getByRole('button', { name: 'litres' }).dblclick();
  expect((await column(orders, 3)).slice(0, 2)).toEqual(['15000', '14750']);
  await orders.getByRole('button', { name: 'Next page' }).click();
  await shows(orders, / 250 51–60 of 60$/);

  await block('Flow and pressure').getByRole('application').press('End');
  await shows(
    block('Flow and pressure').getByRole('status'),
    /\d\d:\d\d:00 flow [\d.]+ m³\/h pressure \d\.\d bar/,
  );
  await block('Yard').getByRole('button', { name: 'Forklift' }).press('Enter');
  await shows(block('Yard').getByRole('status'), 'Forklift at 6 km/h');
  await block('Yard').getByRole('button', { name: 'Close popup' }).click();
  await block('Yard').getByRole('status').waitFor({ state: 'detached' });
  await block('Yard').getByRole('button', { name: 'Forklift' }).press('Enter');
  await shows(block('Yard').getByRole('status'), 'Forklift at 6 km/h');
  await shows(block('Yard'), '<b>Our</b> surveyors');
  await expect.poll(() => tileRequests[0]).toMatch(/^\/normal\/\d+\/\d+\/\d+$/);

  await page.setViewportSize({ width: 360, height: 740 });
  await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  expect((await block('Events').boundingBox()).width).toBe(336);

  expect(requests.filter(({ url }) => !url.startsWith(app.url) && !url.startsWith(tileOrigin))).toEqual([]);
  expect(errors.filter((error) => !error.includes('The time zone is unknown'))).toEqual([]);
});

test('it pushes live blocks without polling, follows an edit, and shows nothing once unpublished', async () => {
  const { id, path, blocksOf, report } = await liveDashboard();
  const { page, open, block, callsTo, requests, errors } = await newTab();
  await page.clock.install();
  await open(id);
  await shows(block('Now'), 'Live No data');
  // The graph is read once more, for what came before it was live.
  await page.clock.fastForward(CATCH_UP_MS);
  await expect.poll(() => callsTo('/data').length).toBe(2);
  for (const [flow, sum] of [
    [1, 1],
    ['20', 21],
    [300, 321],
  ]) {
    await report({ flow, pressure: 4 });
    await shows(block('Now'), `Live ${flow} m³/h`);
    await shows(block('Sum'), `flow ${sum} m³/h`);
  }
  expect(callsTo('/data')).toHaveLength(2);
  expect(requests.filter(({ url }) => /track-map|markdown|editor/.test(url))).toEqual([]);

  succeeded(await tenant.http.patch(path, { blocks: blocksOf('pressure') }));
  await shows(block('Now'), 'Live 4 bar');
  await report({ pressure: 5 });
  await shows(block('Now'), 'Live 5 bar');

  succeeded(await tenant.http.patch(path, { public: false }));
  await page.getByText('This dashboard is private').waitFor();
  expect(await page.getByRole('region').count()).toBe(0);
  expect(errors).toEqual([]);
});

test('it says when the connection is lost, and fills in what it missed', async () => {
  const { id, report } = await liveDashboard();
  const { page, open, block, callsTo } = await newTab();
  const sockets: WebSocketRoute[] = [];
  let network: 'up' | 'losing' | 'down' = 'up';
  let lost = 0;
  await page.routeWebSocket(/./, (socket) => {
    if (network === 'down') return socket.close();
    sockets.push(socket);
    socket.connectToServer().onMessage((message) => {
      if (network === 'losing' && String(message).includes('flow')) lost++;
      else socket.send(message);
    });
  });
  await page.clock.install();
  await open(id);
  await shows(block('Now'), 'Live');
  await page.clock.fastForward(CATCH_UP_MS);
  await expect.poll(() => callsTo('/data').length).toBe(2);
  await report({ flow: 1 });
  await shows(block('Sum'), 'flow 1 m³/h');

  network = 'losing';
  await report({ flow: 20 });
  await expect.poll(() => lost).toBe(1);
  network = 'up';
  await report({ flow: 300 });
  await shows(block('Sum'), 'flow 321 m³/h');

  network = 'down';
  await sockets.at(-1).close({ code: 1008 });
  await skipUntil(page, page.getByText('Connection lost.'));
  await shows(block('Now'), /^Now 300 m³\/h$/);
  await report({ flow: 4000 });
  await report({ flow: 5 });
  network = 'up';
  await page.evaluate(() => dispatchEvent(new Event('online')));
  await shows(block('Now'), 'Live 5 m³/h');
  await shows(block('Sum'), 'flow 4,326 m³/h');
  expect(await page.getByText('Connection lost.').count()).toBe(0);
});

test('it says so when it never gets a live connection', async () => {
  const { id } = await liveDashboard();
  const { page, open, block } = await newTab();
  await page.routeWebSocket(/./, (socket) => socket.close());
  await page.clock.install();
  await open(id);
  await shows(block('Now'), 'Connecting');
  await skipUntil(page, page.getByText('Live values have stopped.'));
});

test('old values show their age, large ones every digit, and an unknown block harms no other', async () => {
  const deviceId = await tenant.addDevice({ attributes: PUMP_ATTRIBUTES });
  await plant.post(`/devices/${deviceId}/state`, {
    time: Date.now() - 150 * MINUTE,
    data: { energy: 123_456.2 },
  });
  await app.drained();
  const segment = { deviceIds: [deviceId], attribute: 'energy' };
  const blocks = inRows(
    ['section-header', 'Newer', 4, 0.5, {}],
    ['gauge', 'Meter', 1, 1, { segment }],
    ['gauge', 'Rounded', 1, 1, { segment, precision: 2 }],
    ['bar', 'Bar', 1, 1, { segments: [segment], realTime: true }],
    ['pie', 'Pie', 1, 1, { segments: [segment] }],
  );
  const { page, open, block } = await newTab();
  await page.route('**/views', async (route) => {
    const response = await route.fetch();
    await route.fulfill({
      response,
      body: (await response.text()).replace('section-header', 'of-a-later-release'),
    });
  });
  await open(await create({ blocks }));
  await shows(block('Meter'), '123,456 kWh · 2 hr. ago');
  await shows(block('Rounded'), '120,000 kWh');
  await shows(block('Bar'), '123,456.2 kWh 2 hr. ago');
  await shows(block('Pie'), '123,456.2 kWh 2 hr. ago');
  await shows(block('Newer'), 'Reload the page');
});

test('a tag is picked from those in use', async () => {
  const hall = { name: 'hall', type: 'deviceTag', defaultValue: { key: 'hall', value: 'A' } };
  const rules = { validationEnabled: true, validationConfig: { deviceTags: [{ key: 'hall' }] } };
  const segment = { deviceTags: [{ key: 'hall', value: '{{ctx.hall.value}}' }], attribute: 'level' };
  const { page, open, block } = await newTab();
  await open(
    await create({
      contextConfiguration: [{ ...hall, ...rules }],
      blocks: inRows(['gauge', 'Hall {{ctx.hall.value}}', 1, 1, { segment }]),
    }),
  );
  await block('Hall A').waitFor();
  await page.getByRole('combobox', { name: 'hall' }).selectOption('["hall","B"]');
  await shows(block('Hall B'), '16 %');
  expect(new URL(page.url()).search).toBe('?ctx[hall][key]=hall&ctx[hall][value]=B');
});

test('behind a password it is asked once, and renews its view without keeping the old ones', async () => {
  const { id, report } = await liveDashboard({ public: false, password: DASHBOARD_PASSWORD });
  const { page, open, block, callsTo } = await newTab();
  await page.clock.install();
  await open(id);
  await page.getByLabel('Password').fill('wrong');
  await page.keyboard.press('Enter');
  await shows(page.getByRole('alert'), 'That password is wrong.');
  await page.getByLabel('Password').fill(DASHBOARD_PASSWORD);
  await page.keyboard.press('Enter');
  await shows(block('Now'), 'Live');
  await page.reload();
  await shows(block('Now'), 'Live');

  for (let renewals = 0; renewals < 5; renewals++) {
    await Promise.all([page.waitForResponse('**/grants'), page.clock.fastForward('10:00:00')]);
  }
  expect(callsTo('/views').length).toBeGreaterThanOrEqual(4 + 5);
  // React keeps the render before the last, and the page a canvas for mixing colours.
  await expect.poll(() => objectsInMemory(page, 'WebSocket')).toBeLessThanOrEqual(2);
  await expect.poll(() => objectsInMemory(page, 'HTMLCanvasElement')).toBeLessThanOrEqual(3);

  // The page's clock is now two days ahead of the server's.
  await report({ flow: 7 });
  await shows(block('Now'), /Live 7 m³\/h$/);
  await shows(block('Sum'), 'flow 7 m³/h');
  expect(callsTo('/views').filter(({ body }) => body.password === DASHBOARD_PASSWORD)).toHaveLength(1);
});

test('it refreshes the other blocks, and keeps their values through a fault', async () => {
  const deviceId = await tenant.addDevice();
  const report = (flow: number) => plant.post(`/devices/${deviceId}/state`, { data: { flow } });
  await report(1);
  await app.drained();
  const blocks = inRows(['gauge', 'Flow', 1, 1, { segment: { deviceIds: [deviceId], attribute: 'flow' } }]);
  const { page, open, block, callsTo } = await newTab();
  await page.clock.install();
  await open(await create({ refreshRate: 5, blocks }));
  await shows(block('Flow'), '1 flow');
  await page.route('**/data', (route) => route.abort());
  await report(2);
  await page.clock.fastForward(5000);
  await shows(page.getByRole('status'), /^Connection lost\. Last read .* Trying again…$/);
  await shows(block('Flow'), '1 flow');
  await page.unrouteAll();
  await shows(block('Flow'), '2 flow');
  await shows(page.getByRole('status'), /^$/);
  expect(callsTo('/session')).toEqual([]);
});

test('the context, the time range and the theme are in the address', async () => {
  const [feed, booster] = plant.pumps;
  const applicationId = tenant.applicationId;
  const id = await create({
    defaultTheme: 'dark',
    duration: 60 * MINUTE,
    resolution: MINUTE,
    contextConfiguration: [
      {
        name: 'pump',
        type: 'deviceId',
        applicationId,
        defaultValue: feed,
        validationEnabled: true,
        validationConfig: { deviceIds: [feed, booster], includeFullDevice: true },
      },
      {
        name: 'factor',
        type: 'number',
        defaultValue: 1,
        validationEnabled: true,
        validationConfig: { min: 1, max: 10 },
      },
    ],
    blocks: inRows(
      [
        'gauge',
        '{{ctx.pump.name}}',
        2,
        1,
        {
          segment: {
            deviceIds: ['{{ctx.pump.id}}'],
            attribute: 'level',
            expression: '{{value}} * {{ctx.factor}}',
          },
        },
      ],
      ['graph', 'Trend', 2, 1, { segments: [{ deviceIds: [feed], attribute: 'flow' }] }],
    ),
  });
  const { page, open, block, callsTo, errors } = await newTab();
  const theme = () => page.locator('html').getAttribute('data-theme');
  await open(id, `?ctx[pump]=${plant.forklift}`);
  await page.getByText('That value of pump is not allowed here. Showing Feed pump.').waitFor();
  await shows(block('Feed pump'), '72');
  expect(await theme()).toBe('dark');

  await page.getByRole('combobox', { name: 'pump' }).selectOption({ label: 'Booster pump' });
  await page.getByLabel('factor').fill('2');
  await page.keyboard.press('Enter');
  await shows(block('Booster pump'), '88');
  await page.getByRole('button', { name: 'Use the light theme' }).click();
  await page.getByText('Last hour').click();
  await page.getByRole('group').getByLabel('Duration').selectOption('1 day');
  await page.getByLabel('Until').fill('2026-01-02T03:04');
  await shows(block('Trend'), 'No data in this period');
  const end = Date.UTC(2026, 0, 2, 3, 4);
  expect(callsTo('/data').at(-1).body).toMatchObject({ duration: 86_400_000, resolution: 30 * MINUTE, end });
  expect(new URL(page.url()).search).toBe(
    `?ctx[pump]=${booster}&ctx[factor]=2&duration=86400000&end=${end}&theme=light`,
  );

  await page.goBack();
  await page.reload();
  await shows(block('Booster pump'), '88');
  expect(await theme()).toBe('light');
  await block('Trend').getByLabel('Duration of this graph').selectOption('15 minutes');
  await expect.poll(() => callsTo('/data').at(-1).body.blocks).toMatchObject([{ duration: 15 * MINUTE }]);
  expect(errors).toEqual([]);
});

test('a user signs in to a private dashboard, sends a command and updates an event', async () => {
  await plant.post('/events', { level: 'error', subject: 'Door open' });
  const { config } = everyBlock(plant).blocks.find(({ blockType }) => blockType === 'input');
  const events = { filter: 'Door*', allowUpdates: true };
  const blocks = inRows(
    ['input', 'Set', 1, 2, config],
    ['open-event-indicator', 'Alarms', 1, 2, events],
    ['event-list', 'Events', 2, 2, { ...events, eventState: 'all' }],
  );
  const id = await create({ public: false, refreshRate: 600, blocks });
  const { page, open, block, errors } = await newTab();
  await open(id);
  await page.getByLabel('Email').fill(tenant.email);
  await page.getByLabel('Password').fill(PASSWORD);
  await page.keyboard.press('Enter');

  const controls = block('Set');
  expect(await controls.getByRole('button', { name: 'Apply' }).isDisabled()).toBe(true);
  await controls.getByRole('button', { name: 'Unlock' }).click();
  await controls.getByRole('slider').press('ArrowRight');
  await controls.getByLabel('Mode').selectOption('Eco');
  await controls.getByRole('switch').press('Space');
  await controls.getByLabel('Reason').fill('"Night" shift');
  await controls.getByRole('button', { name: 'Apply' }).click();
  await shows(controls.getByRole('status'), 'Apply: sent');
  expect((await tenant.http.get(`${tenant.path}/devices/${plant.pumps[0]}/command`)).body).toMatchObject([
    { name: 'set', payload: { flow: 125, mode: 'eco', on: false, note: '"Night" shift' } },
  ]);

  await block('Alarms').getByRole('button', { name: 'Acknowledge' }).click();
  await shows(block('Alarms'), 'No new events');
  await block('Events').getByRole('button', { name: 'Resolve' }).click();
  await shows(block('Events'), 'Resolved');
  expect(await page.getByRole('link', { name: 'Edit' }).getAttribute('href')).toBe(`/dashboards/${id}/edit`);

  expect(await page.getByRole('link', { name: 'All dashboards' }).getAttribute('href')).toBe('/dashboards');

  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.getByLabel('Email').waitFor();
  await page.goto('about:blank');
  await open(id, `#token=${tenant.token}`);
  // A link signs nobody in.
  await page.getByText('This dashboard is private').waitFor();
  expect(errors).toEqual([]);
});

test('titles, Markdown, addresses and what devices send stay text', async () => {
  const html = '<img src=x onerror=alert(1)>';
  const markup = `[a](${tileOrigin}/link) **b** \`c\` ${html}`;
  const deviceId = await tenant.addDevice({
    name: markup,
    tags: [{ key: 'site', value: 'javascript:alert(1)' }],
    attributes: [...PUMP_ATTRIBUTES, { name: 'position', dataType: 'gps' }],
  });
  await plant.post(`/devices/${deviceId}/state`, { data: { mode: markup, position: '50,8' } });
  await app.drained();
  const deviceIds = [deviceId];
  const content = `${html} [run](javascript:alert(1)) ![tracker](${tileOrigin}/tracker) ![own](/console/icon.svg)`;
  const label = '*{{value-0}}* / `{{{value-0}}}`';
  const id = await create({
    name: html,
    blocks: inRows(
      ['section-header', '', 4, 0.5, { title: 'Notes', content }],
      [
        'indicator',
        html,
        4,
        1,
        {
          segments: [{ deviceIds, attribute: 'mode' }],
          defaultCondition: { label, imageUrl: `${tileOrigin}/tracker` },
        },
      ],
      [
        'device-list',
        'List',
        2,
        1,
        { filter: { ids: deviceIds }, deviceLinkType: 'custom', deviceLinkUrl: '{{device.tags.site}}' },
      ],
      [
        'map',
        'Map',
        2,
        2,
        { deviceIds, attribute: 'position', pinMode: 'advanced', iconTemplate: `${tileOrigin}/tracker` },
      ],
    ),
  });
  const { page, open, block, errors } = await newTab();
  await open(id);
  await shows(page.getByRole('heading', { level: 1 }), html);
  await shows(block('Notes'), `${html} run tracker`);
  expect(await block(html).locator('em').innerText()).toBe(markup);
  expect(await block(html).locator('code').innerText()).toBe(markup);
  await shows(block('List'), markup);
  await block('Map').getByRole('button', { name: markup }).click();
  await shows(block('Map').getByRole('status'), markup);

  const sources = (selector: string, name: string) =>
    page.locator(selector).evaluateAll((all, name) => all.map((each) => each.getAttribute(name)), name);
  expect(await sources('main a:not([href^="#"])', 'href')).toEqual([]);
  expect(await sources('main img:not(.leaflet-tile)', 'src')).toEqual([`${app.url}/console/icon.svg`]);
  expect(tileRequests).not.toContain('/tracker');
  expect(errors).toEqual([]);
});

test('the page is served under a strict policy, and its files for keeps', async () => {
  const page = await app.anonymous.get(`/dashboards/${showcaseId}`);
  expect(page.headers.get('content-security-policy').split('; ')).toEqual([
    "default-src 'self'",
    "connect-src 'self' ws: wss:",
    `img-src 'self' data: ${tileOrigin}`,
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'self'",
  ]);
  expect(page.headers.get('cache-control')).toBe('no-cache');
  const script = await app.anonymous.get(/src="(.+?)"/.exec(page.body)[1]);
  expect(script.headers.get('cache-control')).toContain('immutable');
  expect((await app.anonymous.get('/dashboards/assets/main-OLD.js')).status).toBe(404);
});
