import { join } from 'node:path';
import { ADMIN_KEY_HEADER } from '../../protocol/headers.ts';
import { newSecret } from '../../support/secrets.ts';
import { MODELS, type Model } from '../simulator/models.ts';
import { readState, writeState } from '../state-file.ts';
import { demoDashboard } from './dashboard.ts';
import { DEMO_DEVICES, type DemoDeviceIds, flatten } from './devices.ts';
import { alarmWorkflow } from './workflow.ts';

const EMAIL = 'demo@example.com';
/** So that the charts are full at first sight. */
const PAST = { seconds: 600, stepSeconds: 4 };

export interface Demo {
  email: string;
  password: string;
  dashboardId: string;
}

type Call = (method: string, path: string, body?: unknown) => Promise<{ id: string; token: string }>;

/**
 * A user, an application with the simulated devices linked, an alarm workflow and a dashboard, all made through the
 * API. It is made once for a data folder, so what the user then changes or deletes stays so.
 */
export async function setUpDemo(url: string, adminKey: string, dataDir: string): Promise<Demo> {
  const file = join(dataDir, 'demo.json');
  const earlier = readState<Demo>(file);
  if (earlier) return earlier;

  const admin = caller(url, { [ADMIN_KEY_HEADER]: adminKey });
  const credentials = { email: EMAIL, password: newSecret().slice(0, 16) };
  await admin('POST', '/users', credentials);
  const { token } = await admin('POST', '/auth/user', { ...credentials, tokenTTL: 600 });
  const user = caller(url, { authorization: `Bearer ${token}` });
  const { id: applicationId } = await user('POST', '/applications', { name: 'Demo plant' });
  const post = (path: string, body: unknown): ReturnType<Call> =>
    user('POST', `/applications/${applicationId}${path}`, body);

  try {
    const entries = await Promise.all(
      MODELS.map(async (model) => {
        const tags = Object.entries(model.tags).map(([key, value]) => ({ key, value }));
        const { id } = await post('/devices', { ...DEMO_DEVICES[model.id as keyof DemoDeviceIds], tags });
        await post(`/devices/${id}/state`, pastOf(model));
        await admin('PUT', `/links/${model.id}`, { applicationId, deviceId: id });
        return [model.id, id];
      }),
    );
    const devices: DemoDeviceIds = Object.fromEntries(entries);
    await post('/flows', alarmWorkflow(devices['edge-1']));
    const demo = { ...credentials, dashboardId: (await post('/dashboards', demoDashboard(devices))).id };
    writeState(file, demo);
    return demo;
  } catch (error) {
    // The next start begins again.
    await user('DELETE', `/applications/${applicationId}`).catch(() => {});
    throw error;
  }
}

function pastOf(model: Model): object[] {
  const now = Date.now() / 1000;
  return Array.from(
    { length: PAST.seconds / PAST.stepSeconds },
    (_, step) => now - PAST.seconds + step * PAST.stepSeconds,
  )
    .filter((seconds) => model.isOnline?.(seconds) ?? true)
    .map((seconds) => ({ time: Math.round(seconds * 1000), data: flatten(model.read(seconds, {})) }));
}

function caller(url: string, headers: Record<string, string>): Call {
  return async (method, path, body) => {
    const response = await fetch(`${url}/platform${path}`, { method, headers, body: JSON.stringify(body) });
    const reply = (await response.json()) as Awaited<ReturnType<Call>> & { message?: string };
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${reply.message}`);
    return reply;
  };
}
