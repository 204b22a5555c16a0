import type { Page } from 'playwright-core';

/** Leaves a token where the sign-in form would, which spares a password hash. */
export async function signInWith(page: Page, appUrl: string, token: string): Promise<void> {
  await page.goto(`${appUrl}/dashboards/map.json`);
  await page.evaluate((token) => sessionStorage.setItem('devicecast.user-token', token), token);
}
