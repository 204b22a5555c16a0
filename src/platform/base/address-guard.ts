import type { LookupAddress } from 'node:dns';
import dns from 'node:dns/promises';
import http from 'node:http';
import https from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { Refusal } from '../../support/refusal.ts';
import { isInRanges } from './addresses.ts';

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

export interface OutgoingRequest {
  method: string;
  headers: Record<string, string>;
  body?: string;
  signal: AbortSignal;
}

export function isPublicAddress(address: string): boolean {
  return (isIP(address) === 4 || isInRanges(address, ['2000::/3'])) && !isInRanges(address, NOT_PUBLIC);
}

/** Keeps requests to URLs that users give out of the app's own network. Its refusals name `field` and `setting`. */
export class AddressGuard {
  constructor(
    private readonly field: string,
    private readonly setting: string,
    private readonly privateHosts: readonly string[],
  ) {}

  /** Refuses what can be seen to be private without looking the name up. */
  check(url: URL): void {
    const host = hostOf(url);
    const isPrivate = isIP(host) ? !isPublicAddress(host) : /(?:^|\.)localhost\.?$/.test(host);
    if (isPrivate && !this.isListed(host)) throw this.refusal();
  }

  /** Connects to the very address that was checked, and follows no redirect. The caller reads or destroys the body. */
  async request(url: URL, { body, ...rest }: OutgoingRequest): Promise<http.IncomingMessage> {
    this.check(url);
    const lookup = this.isListed(hostOf(url)) ? undefined : this.lookUpPublic;
    // Node would frame no body for DELETE or OPTIONS.
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const options = {
      ...rest,
      headers: { ...rest.headers, ...length },
      agent: false,
      autoSelectFamily: true,
      lookup,
    };
    const client = url.protocol === 'https:' ? https : http;
    return new Promise((resolve, reject) => {
      const request = client.request(url, options, resolve);
      // An answer that switches protocols closes the request with neither a response nor an error.
      request.on('close', () => reject(new Error('The connection was closed without an answer')));
      request.on('error', reject).end(body);
    });
  }

  private readonly lookUpPublic: LookupFunction = (host, _options, answer) => {
    addressesOf(host).then(
      (addresses) =>
        addresses.every(({ address }) => isPublicAddress(address))
          ? answer(null, addresses)
          : answer(this.refusal(), []),
      (error) => answer(error, []),
    );
  };

  private isListed(host: string): boolean {
    return this.privateHosts.some((listed) => listed.toLowerCase() === host);
  }

  private refusal(): Refusal {
    return new Refusal(400, `${this.field}: its host is private, and not in ${this.setting}`);
  }
}

/** Not by `dns.lookup`, whose two threads a slow name would keep from the app's own calls to Azure. */
async function addressesOf(host: string): Promise<LookupAddress[]> {
  const answers = await Promise.allSettled([dns.resolve4(host), dns.resolve6(host)]);
  const addresses = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
  if (addresses.length === 0) throw new Error(`No address was found for ${host}`);
  return addresses.map((address) => ({ address, family: isIP(address) }));
}

function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}
