import { lookup } from 'node:dns/promises';
import http from 'node:http';
import https from 'node:https';
import { isIP } from 'node:net';
import { Refusal } from '../../support/refusal.ts';
import { isInRanges } from '../base/addresses.ts';

const TIMEOUT_MS = 10_000;
const NOT_PUBLIC = [
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  // Azure's own host services.
  '168.63.129.16',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.168.0.0/16',
  '198.18.0.0/15',
  '224.0.0.0/3',
  // Tunnels, which carry an IPv4 address inside.
  '2001::/32',
  '2002::/16',
];

export function isPublicAddress(address: string): boolean {
  return (isIP(address) === 4 || isInRanges(address, ['2000::/3'])) && !isInRanges(address, NOT_PUBLIC);
}

/** Refuses what can be seen to be private without looking the name up. */
export function checkCallbackUrl(url: string, privateHosts: readonly string[]): void {
  const host = hostOf(url);
  const isPrivate = isIP(host) ? !isPublicAddress(host) : /(?:^|\.)localhost\.?$/.test(host);
  if (isPrivate && !isListed(host, privateHosts)) throw privateHost();
}

/** Connects to the very address that was checked, and follows no redirect. */
export async function postCallback(
  url: string,
  body: object,
  privateHosts: readonly string[],
): Promise<void> {
  const host = hostOf(url);
  const addresses = await lookup(host, { all: true });
  if (!isListed(host, privateHosts) && !addresses.every(({ address }) => isPublicAddress(address)))
    throw privateHost();
  const options: http.RequestOptions & { autoSelectFamily: boolean } = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    agent: false,
    signal: AbortSignal.timeout(TIMEOUT_MS),
    autoSelectFamily: true,
    lookup: (_host, _options, answer) => answer(null, addresses),
  };
  const status = await new Promise<number>((resolve, reject) => {
    const client = new URL(url).protocol === 'https:' ? https : http;
    const request = client.request(url, options, (response) => {
      resolve(response.statusCode ?? 0);
      response.destroy();
    });
    request.on('error', reject).end(JSON.stringify(body));
  });
  if (status >= 300) throw new Error(`The callback answered ${status}`);
}

function hostOf(url: string): string {
  return new URL(url).hostname.replace(/^\[|\]$/g, '');
}

function isListed(host: string, hosts: readonly string[]): boolean {
  return hosts.some((listed) => listed.toLowerCase() === host);
}

function privateHost(): Refusal {
  return new Refusal(400, 'callbackUrl: its host is private, and not in PLATFORM_PRIVATE_CALLBACK_HOSTS');
}
