import { expect, test } from 'vitest';
import { CLI, launch, scratchFolder, whenReady } from '../support/command.ts';
import { caller, succeeded } from '../support/http.ts';

test('the command prints a link to a dashboard of the simulated devices, whose alarm is raised by a workflow', async () => {
  const data = scratchFolder();
  const runtime = launch(process.execPath, [CLI, '--port', '0', '--data', data]);
  const { url } = await whenReady(runtime, data);
  const readyAt = Date.now();
  const [, id] = runtime.output.stdout.match(`Open the dashboard ${url}/dashboards/(\\w+)`) ?? [];
  expect(id, runtime.output.stdout).toBeDefined();
  const guest = caller(() => url);
  expect((await guest.get(`/dashboards/${id}`)).status).toBe(200);

  const { token, dashboard } = succeeded(await guest.post(`/platform/dashboards/${id}/views`, {})).body;
  const view = guest.with({ authorization: `Bearer ${token}` });
  async function read(title: string) {
    const { id } = dashboard.blocks.find((block) => block.title === title);
    const result = succeeded(await view.post('/platform/dashboard-view/data', { blocks: [{ id }] })).body
      .blocks[id];
    expect(result.error, title).toBeUndefined();
    return result.data;
  }

  for (const { title } of dashboard.blocks) await read(title);
  await expect
    .poll(async () => (await read('Flow')).segments[0].points[0]?.time, { interval: 500 })
    .toBeGreaterThan(readyAt);
  expect((await read('Forklift in the yard')).tracks[0].points.length).toBeGreaterThan(50);
  await expect
    .poll(async () => (await read('Events')).rows[0]?.cells, { interval: 500, timeout: 90_000 })
    .toEqual(expect.arrayContaining(['warning', 'High vibration']));
});
