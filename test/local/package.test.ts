import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { expect, onTestFinished, test } from 'vitest';
import { writePackage, writeUnpacked } from '../../src/build/package.mjs';
import { expectMainJob, scratchFolder } from '../support/command.ts';
import { startDevicecast } from '../support/devicecast.ts';

test('the zip is small, holds no emulator, and runs the main job when unpacked elsewhere', async () => {
  const folder = scratchFolder();
  const appDir = join(folder, 'unpacked');
  writeUnpacked(appDir);
  expect(writePackage(join(folder, 'app.zip'))).toBeLessThan(5_000_000);
  const zipped = Object.entries(unzipSync(readFileSync(join(folder, 'app.zip'))));
  const unpacked = readdirSync(appDir, { recursive: true, withFileTypes: true });
  expect(unpacked.filter((entry) => entry.isFile())).toHaveLength(zipped.length);
  for (const [name, bytes] of zipped) {
    expect(name).toMatch(/^(host\.json|package\.json|LICENSE|dist\/app\/.+)$/);
    expect(
      Buffer.from(bytes).includes('awps_reconnection_token') && !/\/(console|dashboard)\.json$/.test(name),
      name,
    ).toBe(false);
    expect(readFileSync(join(appDir, name)).equals(bytes), name).toBe(true);
  }
  const app = await startDevicecast({ appDir });
  onTestFinished(() => app.stop());
  await expectMainJob(app.runtime.endpoints);
  // The IoT Hub SDK is a file of its own, loaded only now.
  app.device('lazy');
  expect((await app.admin.get('/deviceTwin/lazy')).status).toBe(200);
});
