import { wave } from '../../../src/local/simulator/models.ts';
import type { Tenant } from '../../platform/support.ts';
import { succeeded } from '../../support/http.ts';

export const MINUTE = 60_000;

export type Plant = Awaited<ReturnType<typeof buildPlant>>;

const attribute = (name: string, unit?: string, dataType = 'number') => ({
  name,
  dataType,
  ...(unit && { attributeTags: { unit } }),
});

export const PUMP_ATTRIBUTES = [
  attribute('flow', 'm³/h'),
  attribute('pressure', 'bar'),
  attribute('temperature', '°C'),
  attribute('level', '%'),
  attribute('energy', 'kWh'),
  attribute('running', undefined, 'boolean'),
  attribute('mode', undefined, 'string'),
];

/** Three pumps and a forklift with an hour of history, some events and a table. */
export async function buildPlant(tenant: Tenant) {
  const post = async (path: string, body: unknown) =>
    succeeded(await tenant.http.post(tenant.path + path, body)).body;
  const now = Date.now();
  const past = (read: (seconds: number) => object) =>
    Array.from({ length: 120 }, (_, step) => ({ time: now - (120 - step) * 30_000, data: read(step * 30) }));

  const pumps = [];
  for (const [index, name] of ['Feed pump', 'Booster pump', 'Return pump'].entries()) {
    const tags = [
      { key: 'kind', value: 'pump' },
      { key: 'hall', value: 'AAB'[index] },
    ];
    const id = await tenant.addDevice({ name, tags, attributes: PUMP_ATTRIBUTES });
    const history = past((seconds) => ({
      flow: wave(seconds + index * 400, 118 - index * 32, 14, 1500, 1),
      pressure: wave(seconds, 3.8 - index, 0.5, 900, 2),
      temperature: wave(seconds + index * 700, 61 - index * 7, 6, 2600, 1),
      energy: wave(seconds, 0.5 - index * 0.15, 0.12, 2000, 3),
    }));
    const last = {
      flow: 120 - index * 30,
      pressure: 3.75 - index,
      temperature: 64.25 - index * 7,
      level: 72 - index * 28,
    };
    // The last pump was silent for ten minutes.
    if (index === 2) history.splice(50, 20);
    await post(`/devices/${id}/state`, [
      ...history,
      { time: now, data: { ...last, running: index < 2, mode: 'automatic' } },
    ]);
    await post(`/devices/${id}/setConnectionStatus`, { status: index < 2 ? 'connected' : 'disconnected' });
    pumps.push(id);
  }

  const forklift = await tenant.addDevice({
    name: 'Forklift',
    attributes: [attribute('position', undefined, 'gps'), attribute('speed', 'km/h')],
  });
  await post(
    `/devices/${forklift}/state`,
    past((seconds) => ({
      position: [
        wave(seconds, 53.5405, 0.0009, 4200, 6),
        wave(seconds + 1050, 9.9845, 0.0024, 4200, 6),
      ].join(),
      speed: 6,
    })),
  );

  for (const [minutes, level, subject, message, state] of [
    [52, 'info', 'Filter changed', 'The next change is due in 30 days.', 'resolved'],
    [31, 'error', 'No report for ten minutes', undefined, 'acknowledged'],
    [12, 'critical', 'Tank nearly empty', 'The level is 16%, and falling.', 'new'],
    [4, 'warning', 'Bearing runs hot', '64 °C is over the limit of 62.', 'new'],
  ]) {
    const creationDate = new Date(now - minutes * MINUTE).toISOString();
    await post('/events', {
      level,
      subject,
      message,
      state,
      creationDate,
      deviceId: pumps[minutes === 4 ? 0 : 2],
    });
  }

  const { id: dataTableId } = await post('/data-tables', {
    name: 'Orders',
    columns: Object.entries({ order: 'string', product: 'string', litres: 'number' }).map(
      ([name, dataType]) => ({
        name,
        dataType,
        constraint: 'required',
      }),
    ),
  });
  await post(
    `/data-tables/${dataTableId}/rows`,
    Array.from({ length: 60 }, (_, index) => ({
      order: `A-${1001 + index}`,
      product: ['Coolant', 'Degreaser', 'Rinse aid'][index % 3],
      litres: 250 * (1 + ((index * 7) % 60)),
    })),
  );
  await post(`/devices/${forklift}/setConnectionStatus`, { status: 'connected' });
  return { pumps, forklift, dataTableId, post };
}
