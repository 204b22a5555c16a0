import type { Browser, Locator } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { newTenant, PASSWORD, type Tenant } from '../platform/support.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { signInWith } from './dashboard/sign-in.ts';
import { launchChromium, openTab } from './support/chromium.ts';

const ATTRIBUTES = [
  { name: 'flow', dataType: 'number', attributeTags: { unit: 'l/s' } },
  { name: 'tankLevel', dataType: 'number', attributeTags: { unit: '%' } },
  { name: 'running', dataType: 'boolean' },
  { name: 'position', dataType: 'gps' },
];

let app: Devicecast;
let browser: Browser;
let tenant: Tenant;
let feed: string;
let booster: string;

beforeAll(async () => {
  [app, browser] = await Promise.all([
    startDevicecast({ settings: { PLATFORM_ENABLED: true, SESSION_REQUIRES_KEY: true } }),
    launchChromium(),
  ]);
  tenant = await newTenant(app);
  const add = (name) =>
    tenant.addDevice({ name, attributes: ATTRIBUTES, tags: [{ key: 'hall', value: 'A' }] });
  [feed, booster] = [await add('Feed pump'), await add('Booster pump')];
  const history = (last) =>
    Array.from({ length: 60 }, (_, minutes) => ({
      time: Date.now() - minutes * 60_000,
      data: {
        flow: last + 8 * Math.sin(minutes / 4),
        tankLevel: 72 - minutes / 3,
        running: true,
        position: `53.5,${10 + minutes / 9000}`,
      },
    }));
  await post(`/devices/${feed}/state`, history(120));
  await post(`/devices/${booster}/state`, history(45));
});
afterAll(() => Promise.all([browser?.close(), app?.stop()]));

async function post(path, body) {
  return succeeded(await tenant.http.post(tenant.path + path, body)).body;
}

function gauge(id, startX) {
  const config = { segment: { deviceIds: [booster], attribute: 'flow' } };
  return { id, blockType: 'gauge', title: id, startX, startY: 0, width: 1, height: 1, config };
}

const shows = (locator: Locator, text: string | RegExp) =>
  expect.poll(async () => (await locator.innerText()).replace(/\s+/g, ' ')).toMatch(text);

async function newTab() {
  const { page, errors, warnings } = await openTab(browser, {
    viewport: { width: 1440, height: 900 },
    reducedMotion: 'reduce',
  });
  onTestFinished(() => expect([...errors, ...warnings]).toEqual([]));
  const button = (name: string) => page.getByRole('button', { name, exact: true });
  const field = (label: string) => page.getByLabel(label, { exact: true }).first();
  return {
    page,
    button,
    field,
    cell: (title: string) => page.locator('.editor-cell', { has: button(`Edit ${title}`) }),
    tab: (name: string) => page.getByRole('tab', { name }).click(),
    async pick(label: string, option: string) {
      await page.getByRole('combobox', { name: label, exact: true }).click();
      await page.getByRole('listbox').getByRole('option', { name: option }).click();
    },
    async save() {
      await page.keyboard.press('Control+s');
      await shows(page.locator('.editor-status'), /^Saved/);
    },
  };
}

async function edit(fields = {}) {
  const { id } = await post('/dashboards', { name: 'Pumps', ...fields });
  const path = `/platform/dashboards/${id}`;
  const tab = await newTab();
  await signInWith(tab.page, app.url, tenant.token);
  await tab.page.goto(`${app.url}/dashboards/${id}/edit`);
  await tab.button('Save').waitFor();
  return { ...tab, id, path, stored: async () => (await tenant.http.get(path)).body };
}

const placesOf = ({ blocks }) =>
  blocks.map(({ startX, startY, width, height }) => [startX, startY, width, height]);

test('a user signs in, makes a dashboard of a device, and finds it in the list', async () => {
  const { page, button, field, pick, cell } = await newTab();
  await page.goto(`${app.url}/dashboards`);
  await field('Email').fill(tenant.email);
  await field('Password').fill(PASSWORD);
  await button('Sign in').click();
  await button('New dashboard').click();
  await pick('Start from a device', 'Feed pump');
  await button('Create').click();
  await shows(cell('Tank level').first(), /72 ?%/);
  await shows(cell('Running'), 'On');
  await page.getByRole('link', { name: 'All dashboards' }).click();
  await shows(page.getByRole('listitem'), 'Feed pump Plant · Private');
});

test('a live gauge is added, set up, moved, resized and saved by keyboard alone', async () => {
  const { page, button, cell, save, stored } = await edit();
  const { keyboard } = page;
  async function tabTo(target: Locator) {
    for (
      let presses = 0;
      !(await target.evaluate((element) => element === document.activeElement));
      presses++
    ) {
      expect(presses).toBeLessThan(20);
      await keyboard.press('Tab');
    }
  }
  await tabTo(button('Add Gauge'));
  await keyboard.press('Enter');
  await tabTo(page.getByLabel('Title'));
  await keyboard.type('Intake');
  await keyboard.press('Tab');
  await keyboard.type('feed');
  await page.getByRole('option', { name: 'Feed pump' }).waitFor();
  await keyboard.press('Enter');
  await shows(cell('Intake'), /Live.*120/);
  await post(`/devices/${feed}/state`, { data: { flow: 133 } });
  await shows(cell('Intake'), '133');
  for (const key of ['Escape', 'ArrowRight', 'ArrowRight', 'Shift+ArrowDown', 'Shift+ArrowRight'])
    await keyboard.press(key);
  await save();
  const dashboard = await stored();
  expect(placesOf(dashboard)).toEqual([[1, 0, 1.5, 1.5]]);
  expect(dashboard.blocks[0].config).toEqual({
    realTime: true,
    segment: { deviceIds: [feed], attribute: 'flow' },
  });
  await keyboard.press('Delete');
  expect(await cell('Intake').count()).toBe(0);
  await keyboard.press('Control+z');
  await shows(page.locator('.editor-status'), /^Saved/);
});

test("the preview has the dashboard's theme, and follows a block that is added or moved out of view", async () => {
  const tall = { ...gauge('Tall', 0), width: 4, height: 12 };
  const { page, button } = await edit({ defaultTheme: 'dark', blocks: [tall] });
  expect(await page.locator('html').getAttribute('data-theme')).toBe('dark');
  await page.emulateMedia({ reducedMotion: 'no-preference' });
  const place = () =>
    expect.poll(() =>
      button('Edit Gauge').evaluate((element) => {
        const { top, bottom } = element.getBoundingClientRect();
        if (top < 0 || bottom > innerHeight) return 'out of view';
        return document.querySelector('main').scrollTop > 1000 ? 'below' : 'above';
      }),
    );
  await button('Add Gauge').click();
  await place().toBe('below');
  await page.keyboard.press('Escape');
  await page.keyboard.press('ArrowUp');
  await place().toBe('above');
  await page.keyboard.press('ArrowDown');
  await place().toBe('below');
});

test('blocks are dragged and resized with the mouse', async () => {
  const { page, cell, save, stored } = await edit({ blocks: [gauge('Left', 0), gauge('Right', 1)] });
  await shows(cell('Right'), '45');
  const { x, y, width } = await cell('Left').boundingBox();
  async function drag(from: number[], by: number[]) {
    await page.mouse.move(from[0], from[1]);
    await page.mouse.down();
    await page.mouse.move(from[0] + by[0], from[1] + by[1], { steps: 6 });
    await page.mouse.up();
  }
  await drag([x + 40, y + 40], [3 * width, 0]);
  const right = await cell('Right').boundingBox();
  await drag([right.x + right.width - 8, right.y + right.height - 8], [width / 2, right.height]);
  await save();
  expect(placesOf(await stored())).toEqual([
    [3, 0, 1, 1],
    [1, 0, 1.5, 2],
  ]);
});

test('every type of block is set up from lists, and the server takes the result', async () => {
  const columns = [{ name: 'part', dataType: 'string', constraint: 'required' }];
  const table = await post('/data-tables', { name: 'Parts', columns });
  await post(`/data-tables/${table.id}/rows`, { part: 'Shaft seal' });
  await post('/events', { level: 'warning', subject: 'Bearing runs hot' });
  const { page, button, field, pick, cell, save, stored } = await edit();
  const hall = () => pick('Devices', 'hall: A Tag');
  const click = async (...names: string[]) => {
    for (const name of names) await button(name).click();
  };
  const steps: [name: string, setUp: () => Promise<unknown>, text: string | RegExp][] = [
    ['Section', () => field('Text').fill('**Hall** A'), 'Hall A'],
    ['Graph', () => hall().then(() => click('Add series', 'Add limit', 'Add axis')), 'flow'],
    [
      'Gauge',
      () => pick('Devices', 'Booster').then(() => field('Style').selectOption({ label: 'Dial' })),
      '45',
    ],
    [
      'Indicator',
      () =>
        hall()
          .then(() => click('Add condition'))
          .then(() => field('Label').fill('Flowing')),
      'Flowing',
    ],
    ['Bar chart', () => pick('Devices', 'Booster'), '45'],
    ['Pie chart', () => pick('Devices', 'Booster'), '100'],
    ['Map', hall, 'Feed pump'],
    ['State table', hall, /Booster pump.*53\.5/],
    [
      'Device list',
      () =>
        field('Names like')
          .fill('Feed*')
          .then(() => click('Add column')),
      /Name Connection Name Feed pump/,
    ],
    ['Event list', () => click('Remove State'), 'Level Subject Occurred'],
    ['Open events', async () => {}, 'Bearing runs hot'],
    ['Data table', () => field('Table').selectOption({ label: 'Parts' }), 'Shaft seal'],
    [
      'Controls',
      () =>
        hall()
          .then(() => field('Command').fill('start'))
          .then(() => click('Add control')),
      'value1',
    ],
  ];
  for (const [name, setUp, text] of steps) {
    await click(`Add ${name}`);
    await setUp();
    await shows(cell(name), text);
    await click('Done');
  }
  await save();
  const { blocks } = await stored();
  expect(new Set(blocks.map(({ blockType }) => blockType)).size).toBe(13);
  expect(blocks[6].config).toMatchObject({
    deviceTags: [{ key: 'hall', value: 'A' }],
    attribute: 'position',
  });
  expect(await page.getByRole('alert').count()).toBe(0);
});

test('a variable serves a block, and sharing opens the dashboard to a guest who may set it', async () => {
  const { page, id, button, field, pick, tab, cell, save, stored } = await edit({
    blocks: [gauge('Flow', 0)],
  });
  await tab('Variables');
  await button('Add variable').click();
  await shows(page.getByRole('alert'), 'The variable “device”: choose its default');
  await pick('Default', 'Booster pump');
  await page.getByLabel('Limit its values').check();
  await pick('Allowed devices', 'hall: A Tag');
  await button('Edit Flow').click();
  await button('Remove Booster pump').click();
  await shows(cell('Flow'), 'No data');
  await pick('Devices', 'device (variable)');
  await shows(cell('Flow'), '45');

  await tab('Sharing');
  await page.getByRole('radio', { name: /^Password/ }).check();
  await field('New password').fill('On-the-wall-2026');
  await button('Apply now').click();
  await page.getByText('Applied', { exact: true }).waitFor();
  await save();
  expect(await stored()).toMatchObject({ isPasswordProtected: true, revision: 3 });
  const guest = await app.anonymous.post(`/platform/dashboards/${id}/views`, {
    password: 'On-the-wall-2026',
    ctx: { device: feed },
  });
  expect(guest.body.variables).toMatchObject([{ label: 'Feed pump', wasRefused: false }]);
});

test('a block that cannot be saved says why, and unsaved edits outlast a reload and a new sign-in', async () => {
  const { page, button, field, cell, save, stored } = await edit({ blocks: [gauge('Flow', 0)] });
  await button('Edit Flow').click();
  await field('Title').fill('Doubled');
  await page.getByText('More', { exact: true }).click();
  await field('Expression').fill('{{value}} *');
  await shows(cell('Doubled'), 'segment.expression');
  await button('Save').click();
  await shows(page.locator('.editor-banners'), 'Not saved. “Doubled”: segment.expression');
  await field('Expression').fill('{{value}} * 2');
  await shows(cell('Doubled'), '90');

  const asked = page.waitForEvent('dialog').then((dialog) => dialog.accept().then(() => dialog.type()));
  await page.reload();
  expect(await asked).toBe('beforeunload');
  await shows(page.locator('.editor-banners'), 'Your unsaved changes are back');
  await shows(cell('Doubled'), '90');

  await page.route(
    '**/platform/**',
    (route) => route.continue({ headers: { authorization: 'Bearer ended' } }),
    { times: 1 },
  );
  await button('Save').click();
  await field('Email').fill(tenant.email);
  await field('Password').fill(PASSWORD);
  await button('Sign in').click();
  await shows(cell('Doubled'), '90');
  await save();
  expect((await stored()).blocks[0].title).toBe('Doubled');
});

test("somebody else's save is combined with the draft, and never overwritten unasked", async () => {
  const { page, path, button, field, tab, save, stored } = await edit({
    blocks: [gauge('One', 0), gauge('Two', 1)],
  });
  await button('Edit One').click();
  await field('Title').fill('Mine');
  await tab('Dashboard');
  await field('Name').fill('My name');
  succeeded(
    await tenant.http.patch(path, {
      name: 'Their name',
      blocks: [gauge('One', 0), { ...gauge('Two', 1), title: 'Theirs' }],
    }),
  );
  await button('Save').click();
  await shows(page.getByRole('dialog'), /both changed: The name Not now/);
  expect((await stored()).revision).toBe(2);
  await button('Take theirs there').click();
  await save();
  expect(await stored()).toMatchObject({
    name: 'Their name',
    blocks: [{ title: 'Mine' }, { title: 'Theirs' }],
  });

  await field('Name').fill('Unsaved');
  await button('Delete this dashboard').click();
  await button('Delete').click();
  await page.waitForURL('**/dashboards');
  expect((await tenant.http.get(path)).status).toBe(404);
});

test("a button is tied to a workflow's from a list, and starts it from the viewer", async () => {
  await post('/flows', {
    name: 'Flush',
    triggers: [{ type: 'virtualButton', meta: { label: 'Now' }, outputIds: [['log']] }],
    nodes: [
      {
        id: 'log',
        type: 'CreateEventNode',
        config: { levelTemplate: 'info', subjectTemplate: 'Flushed {{data.litres}} l' },
      },
    ],
  });
  const controls = [
    { id: 'litres', type: 'range', templateId: 'litres', defaultValue: 40 },
    { id: 'go', type: 'button', label: 'Go', commandName: 'none', deviceIds: [feed] },
  ];
  const { page, button, field, save } = await edit({
    blocks: [{ ...gauge('Pipes', 0), blockType: 'input', config: { controls } }],
  });
  await button('Edit Pipes').click();
  await page.getByRole('tabpanel').getByRole('button', { name: 'Go', exact: true }).click();
  await field('Action').selectOption({ label: 'Start a workflow' });
  await field('Virtual button').selectOption({ label: 'Flush: Now' });
  await field('Payload').fill('{"litres": {{litres}} }');
  await save();

  await page.getByRole('link', { name: 'View' }).click();
  await button('Unlock').click();
  await page.getByRole('slider').press('ArrowRight');
  await button('Go').click();
  await expect
    .poll(async () => (await tenant.http.get(`${tenant.path}/events?filter=Flushed*`)).body.items)
    .toMatchObject([{ subject: 'Flushed 41 l' }]);
});
