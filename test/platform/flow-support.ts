import { expect, vi } from 'vitest';
import { succeeded } from '../support/http.ts';
import type { Tenant } from './support.ts';

export function node(id: string, type: string, config: object, ...outputIds: string[][]) {
  return { id, type, config, outputIds };
}

export function trigger(type: string, key: string | undefined, start: string, config = {}) {
  return { type, key, config, outputIds: [[start]] };
}

export const debug = (id: string, property = '.') => node(id, 'DebugNode', { property });

export const count = (id: string, ...next: string[]) =>
  node(id, 'StoreValueNode', { keyName: id, valueType: 'incr', value: '1' }, next);

/** As `expect.poll`, which concurrent tests cannot use. */
export const until = (check: () => Promise<void>) => vi.waitFor(check, { timeout: 60_000, interval: 200 });

/** Saves a workflow, and gives the calls that tests make on it. */
export async function addFlow({ http, path: parent }: Tenant, fields: object) {
  const flow = succeeded(await http.post(`${parent}/flows`, { name: 'Flow', ...fields })).body;
  const path = `${parent}/flows/${flow.id}`;
  const get = async (rest = '') => succeeded(await http.get(path + rest)).body;
  return {
    ...flow,
    path,
    get,
    patch: async (changes) => succeeded(await http.patch(path, changes)).body,
    press: (more = {}) => http.post(`${path}/virtualButton`, { key: flow.triggers[0].key, ...more }),
    /** Waits until exactly this many have run and none is waiting. Gives them oldest first. */
    async ran(runCount: number): Promise<any[]> {
      const state = async () => ({ waiting: (await get('/runs?limit=1')).waiting, ...(await get()).stats });
      await until(async () => expect(await state()).toMatchObject({ runCount, waiting: 0 }));
      return (await get('/runs?limit=1000')).items.toReversed();
    },
  };
}

export async function report({ http, path }: Tenant, deviceId: string, state: object) {
  succeeded(await http.post(`${path}/devices/${deviceId}/state`, state));
}

export async function subjects({ http, path }: Tenant, filter = '*'): Promise<string[]> {
  const { items } = succeeded(await http.get(`${path}/events?perPage=1000&filter=${filter}`)).body;
  return items.map(({ subject }) => subject).sort();
}
