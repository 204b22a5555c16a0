// An application with a fleet of ovens, for the workflows' workloads.
import { attachNote, setAside } from '../../src/events/aside.ts';
import { STATE_PROPERTIES } from '../../src/platform/state/states.ts';
import type { Devicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';

export const DEVICES = 1000;
/** One report in this many sets its device's latch, and that device's next one resets it. */
export const HOT_ONE_IN = 101;

export async function setUpOvens(app: Devicecast) {
  const credentials = { email: 'bench@example.com', password: 'Bench-password-1' };
  const { orgId } = succeeded(await app.admin.post('/platform/users', credentials)).body;
  const { token } = succeeded(await app.anonymous.post('/platform/auth/user', credentials)).body;
  const http = app.anonymous.with({ authorization: `Bearer ${token}` });
  const { applicationId } = succeeded(await http.post('/platform/applications', { name: 'Plant' })).body;
  const root = `/platform/applications/${applicationId}`;
  const post = async (path: string, body: object) => succeeded(await http.post(root + path, body)).body;
  const get = async (path: string) => succeeded(await http.get(root + path)).body;

  const attributes = ['temperature', 'sentAt'].map((name) => ({ name, dataType: 'number' }));
  const recipe = await post('/device-recipes', { name: 'Oven', attributes });
  for (const _ of [1, 2]) await post(`/device-recipes/${recipe.id}/bulkCreate`, { count: DEVICES / 2 });
  return {
    home: { orgId, applicationId },
    deviceIds: (await get(`/devices?perPage=${DEVICES}`)).items.map(({ id }) => id),
    get,
    /** Every report of every oven starts it, at its first node. */
    addFlow: (nodes) =>
      post('/flows', {
        name: 'Ovens',
        triggers: [{ type: 'deviceTag', key: 'DeviceRecipe/Oven', outputIds: [[nodes[0].id]] }],
        nodes,
      }),
  };
}

/** As the state route does. */
export function publish(app: Devicecast, home, deviceId: string, index: number): void {
  const time = Date.now();
  const values = { temperature: index % HOT_ONE_IN === 0 ? 90 : 20 + (index % 100) / 10, sentAt: time };
  const cause = { source: { sourceType: 'device', sourceId: deviceId, sourceName: 'Oven' } };
  app.runtime.eventHub.publish({
    partitionKey: deviceId,
    body: Buffer.from(JSON.stringify(values)),
    properties: {
      ...STATE_PROPERTIES,
      'iothub-connection-device-id': deviceId,
      'iothub-creation-time-utc': new Date(time).toISOString(),
      ...attachNote({ kind: 'state', id: `report-${index}`, home, cause, time }),
      ...setAside({ time, values: {} }),
    },
  });
}
