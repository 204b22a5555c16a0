import { AddressGuard } from '../base/address-guard.ts';

const TIMEOUT_MS = 10_000;

export function checkCallbackUrl(url: string, privateHosts: readonly string[]): void {
  new AddressGuard('callbackUrl', privateHosts).check(new URL(url));
}

export async function postCallback(
  url: string,
  body: object,
  privateHosts: readonly string[],
): Promise<void> {
  const response = await new AddressGuard('callbackUrl', privateHosts).request(new URL(url), {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  response.destroy();
  if ((response.statusCode ?? 0) >= 300) throw new Error(`The callback answered ${response.statusCode}`);
}
