import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newTenant } from '../platform/support.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { launchChromium, openTab } from './support/chromium.ts';

let app: Devicecast;
let browser: Browser;
beforeAll(async () => {
  [app, browser] = await Promise.all([
    startDevicecast({ settings: { PLATFORM_ENABLED: true, ACCOUNTS_ENABLED: true } }),
    launchChromium(),
  ]);
});
afterAll(() => Promise.all([browser.close(), app.stop()]));

async function open(name: string) {
  const tab = await openTab(browser);
  tab.page.on('dialog', (dialog) => dialog.accept());
  await tab.page.goto(`${app.url}/console#key=${app.key}`);
  await tab.page.getByRole('link', { name }).click();
  return tab;
}

async function submit(page: Page, button: string, fields: Record<string, string>) {
  await page.getByRole('button', { name: button }).click();
  for (const [label, value] of Object.entries(fields))
    await page.getByLabel(label, { exact: true }).fill(value);
  await page.getByRole('button', { name: 'Save' }).click();
}

const go = (page: Page, name: string) => page.getByRole('link', { name, exact: true }).click();
const refusedAsKnown = (page: Page) => page.getByRole('alert').getByText('is in the list already').waitFor();
const row = (page: Page, text: string) => page.getByRole('row').filter({ hasText: text });

test('it makes platform users, and never replaces a password unasked', async () => {
  const { page, errors } = await open('Platform');
  const email = 'operator@example.com';
  const signIn = async (password) =>
    (await app.anonymous.post('/platform/auth/user', { email, password })).status;
  await submit(page, 'New user', { 'E-mail address': email, Password: 'the first one' });
  await row(page, email).waitFor();
  await submit(page, 'New user', { 'E-mail address': 'Operator@example.com', Password: 'the second one' });
  await refusedAsKnown(page);
  expect(await signIn('the first one')).toBe(200);
  await submit(page, `Set password: ${email}`, { Password: 'the second one' });
  await page.getByText('signed out everywhere').waitFor();
  expect(await signIn('the second one')).toBe(200);
  expect(errors).toEqual([]);
});

test('it links and unlinks devices, and keeps link rules', async () => {
  const tenant = await newTenant(app);
  const deviceId = await tenant.addDevice({ name: '<b>Pump</b>' });
  const { id: recipeId } = (await tenant.http.post(`${tenant.path}/device-recipes`, { name: 'Meter' })).body;
  app.sendTelemetry('meter-1', { flow: 1 });
  await app.drained();
  const { page, errors } = await open('Platform');
  const application = { 'Id of the application': ` ${tenant.applicationId} ` };

  await go(page, 'Link rules');
  await submit(page, 'New rule', { Name: 'meters', ...application, 'Id of the recipe': recipeId });
  await page.getByRole('alert').getByText('Give a prefix').waitFor();
  await page.getByLabel('Id prefix').fill('meter-');
  await page.keyboard.press('Enter');
  await page.getByText('Linked 1 device.').waitFor();

  await go(page, 'Links');
  await submit(page, 'New link', {
    'Id of the hub device': 'hall/pump',
    ...application,
    'Id of the platform device': 'f'.repeat(24),
  });
  await page.getByRole('alert').getByText('Device was not found').waitFor();
  await page.getByLabel('Id of the platform device').fill(deviceId);
  await page.keyboard.press('Enter');
  await row(page, 'hall/pump').getByText('<b>Pump</b>').waitFor();
  await submit(page, 'New link', {
    'Id of the hub device': 'meter-1',
    ...application,
    'Id of the platform device': deviceId,
  });
  await refusedAsKnown(page);
  await page.getByRole('button', { name: 'Unlink: hall/pump' }).click();
  await row(page, 'hall/pump').waitFor({ state: 'detached' });
  expect((await app.admin.get('/platform/links')).body.links).toMatchObject([{ hubDeviceId: 'meter-1' }]);
  expect(errors).toEqual([]);
});

test("it keeps the accounts' gateways, claim secrets, plans and codes", async () => {
  const { page, errors } = await open('Accounts');
  const listed = async (resource) => (await app.admin.get(`/accounts/admin/${resource}`)).body.data;
  const remove = async (label, name) => {
    await page.getByRole('button', { name: `${label}: ${name}` }).click();
    await row(page, name).waitFor({ state: 'detached' });
  };
  await submit(page, 'Enrol a gateway', { 'MAC address': 'aa:bb:cc:00:00:01', Secret: 'gateway secret' });
  await row(page, 'AA:BB:CC:00:00:01').waitFor();
  expect((await listed('gateways')).gateways).toHaveLength(1);
  await submit(page, 'Enrol a gateway', { 'MAC address': 'aabbcc000001', Secret: 'another secret' });
  await refusedAsKnown(page);
  await remove('Remove', 'AA:BB:CC:00:00:01');

  await go(page, 'Claim secrets');
  await submit(page, 'New claim secret', { 'Device id or MAC address': 'hall/boiler' });
  expect(await page.locator('.outcome code').textContent()).toMatch(/^\w{48}$/);
  await submit(page, 'New claim secret', { 'Device id or MAC address': 'hall/boiler' });
  await refusedAsKnown(page);
  await remove('Withdraw', 'hall/boiler');

  await go(page, 'Plans');
  await submit(page, 'Edit: Basic', { Sensors: '7' });
  await page.getByText('The plan Basic is saved').waitFor();
  expect((await listed('plans')).plans).toContainEqual(
    expect.objectContaining({
      subscriptionName: 'Basic',
      maxClaims: 7,
      maxShares: 40,
      pushAlertAllowed: true,
    }),
  );

  await go(page, 'Plan codes');
  await submit(page, 'New code', { 'Name of the plan': 'Basic' });
  await row(page, 'Basic').waitFor();
  await remove('Withdraw', (await listed('codes')).codes[0].code);
  expect(errors).toEqual([]);
});
