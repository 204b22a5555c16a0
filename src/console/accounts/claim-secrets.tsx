import { deviceIdOf, sensorNameOf } from '../../accounts/sensors/names.ts';
import { type AdminListDefinition, pageAmong } from '../operator/admin-list.tsx';
import { Field, requireNew, trimmed } from '../operator/entry-form.tsx';
import { ADMIN, listOf } from './calls.ts';

export const claimSecrets: AdminListDefinition<string> = {
  title: 'Claim secrets',
  hint: "Whoever knows a device's secret may claim it as their sensor.",
  searchLabel: 'Search by device',
  load: async (call, request) =>
    pageAmong(await listOf<string>(call, 'claim-secrets', 'sensors'), request, String),
  nameOf: String,
  columns: { Device: (sensor) => <span>{sensor}</span> },
  addLabel: 'New claim secret',
  editLabel: 'Change secret',
  Fields: ({ row }) => (
    <>
      <Field label="Device id or MAC address" name="sensor" defaultValue={row} readOnly={Boolean(row)} />
      <Field label="Secret (leave it empty to have one made)" name="secret" required={false} />
    </>
  ),
  async save(call, form, row) {
    const body = { sensor: row ?? trimmed(form, 'sensor'), secret: trimmed(form, 'secret') || undefined };
    const deviceId = deviceIdOf(body.sensor);
    if (!row && deviceId)
      requireNew(sensorNameOf(deviceId), await listOf<string>(call, 'claim-secrets', 'sensors'));
    const { data } = await call<{ data: { sensor: string; secret: string } }>(
      'POST',
      `${ADMIN}/claim-secrets`,
      { body },
    );
    return (
      <>
        The secret of <span>{data.sensor}</span> is <code>{data.secret}</code>. It is not shown again.
      </>
    );
  },
  removal: {
    label: 'Withdraw',
    question: (sensor) => `Withdraw the secret of ${sensor}? Its present owner keeps it.`,
    run: (call, sensor) => call('DELETE', `${ADMIN}/claim-secrets/-`, { query: { sensor } }),
  },
};
