import { normaliseMac } from '../../accounts/sensors/names.ts';
import { type AdminListDefinition, pageAmong } from '../operator/admin-list.tsx';
import { Field, requireNew, trimmed } from '../operator/entry-form.tsx';
import { ADMIN, listOf } from './calls.ts';

interface Gateway {
  macAddress: string;
  enrolledAt: number;
}

export const gateways: AdminListDefinition<Gateway> = {
  title: 'Gateways',
  hint: 'Only enrolled Ruuvi gateways may upload. Each signs its uploads with its secret, or sends it as a bearer token.',
  searchLabel: 'Search by MAC address',
  load: async (call, request) => pageAmong(await listOf<Gateway>(call, 'gateways'), request, gateways.nameOf),
  nameOf: ({ macAddress }) => macAddress,
  columns: {
    'MAC address': ({ macAddress }) => <code>{macAddress}</code>,
    Enrolled: ({ enrolledAt }) => new Date(enrolledAt * 1000).toLocaleString(),
  },
  addLabel: 'Enrol a gateway',
  editLabel: 'Change secret',
  Fields: ({ row }) => (
    <>
      <Field label="MAC address" name="macAddress" defaultValue={row?.macAddress} readOnly={Boolean(row)} />
      <Field label="Secret" name="secret" />
    </>
  ),
  async save(call, form, row) {
    const body = { macAddress: trimmed(form, 'macAddress'), secret: trimmed(form, 'secret') };
    const mac = normaliseMac(body.macAddress);
    if (!row && mac) requireNew(mac, (await listOf<Gateway>(call, 'gateways')).map(gateways.nameOf));
    await call('POST', `${ADMIN}/gateways`, { body });
    return `${body.macAddress} may upload with that secret.`;
  },
  removal: {
    label: 'Remove',
    question: ({ macAddress }) => `Refuse the uploads of ${macAddress} from now on?`,
    run: (call, { macAddress }) => call('DELETE', `${ADMIN}/gateways/-`, { query: { macAddress } }),
  },
};
