import { AddressGuard } from '../base/address-guard.ts';

const TIMEOUT_MS = 10_000;

export function checkCallbackUrl(url: string, privateHosts: readonly string[]): void {
  guardOf(privateHosts).check(new URL(url));
}

export async function postCallback(
  url: string,
  body: object,
  privateHosts: readonly string[],
): Promise<void> {
  const response = await guardOf(privateHosts).request(new URL(url), {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  response.destroy();
  if ((response.statusCode ?? 0) >= 300) throw new Error(`The callback answered ${response.statusCode}`);
}

function guardOf(privateHosts: readonly string[]): AddressGuard {
  return new AddressGuard('callbackUrl', 'PLATFORM_PRIVATE_CALLBACK_HOSTS', privateHosts);
}
