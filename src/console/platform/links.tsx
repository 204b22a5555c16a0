import type { AdminListDefinition } from '../operator/admin-list.tsx';
import { Field, requireNew, trimmed } from '../operator/entry-form.tsx';
import { linkTo } from '../place.ts';
import { Named } from './named.tsx';

interface Link {
  hubDeviceId: string;
  applicationId: string;
  applicationName?: string;
  deviceId: string;
  deviceName?: string;
}

export const links: AdminListDefinition<Link> = {
  title: 'Links',
  hint: "A link makes a hub device's telemetry a platform device's state, and that device's commands direct methods.",
  searchLabel: "Search by the start of the hub device's id",
  async load(call, { search, ...paging }) {
    const page = await call<{ links: Link[]; cursor?: string }>('GET', '/platform/links', {
      query: { prefix: search, ...paging },
    });
    return { rows: page.links, cursor: page.cursor };
  },
  nameOf: ({ hubDeviceId }) => hubDeviceId,
  columns: {
    'Hub device': ({ hubDeviceId }) => <a href={linkTo({ device: hubDeviceId })}>{hubDeviceId}</a>,
    Application: (link) => <Named name={link.applicationName} id={link.applicationId} />,
    'Platform device': (link) => <Named name={link.deviceName} id={link.deviceId} />,
  },
  addLabel: 'New link',
  editLabel: 'Edit',
  Fields: ({ row }) => (
    <>
      <Field
        label="Id of the hub device"
        name="hubDeviceId"
        defaultValue={row?.hubDeviceId}
        readOnly={Boolean(row)}
      />
      <Field label="Id of the application" name="applicationId" defaultValue={row?.applicationId} />
      <Field label="Id of the platform device" name="deviceId" defaultValue={row?.deviceId} />
    </>
  ),
  async save(call, form, row) {
    const hubDeviceId = row?.hubDeviceId ?? trimmed(form, 'hubDeviceId');
    if (!row) {
      // An id comes before all others that begin with it.
      const { rows } = await links.load(call, { search: hubDeviceId, cursor: undefined, limit: '1' });
      requireNew(hubDeviceId, rows.map(links.nameOf));
    }
    const link = await call<Link>('PUT', '/platform/links/-', {
      query: { deviceId: hubDeviceId },
      body: { applicationId: trimmed(form, 'applicationId'), deviceId: trimmed(form, 'deviceId') },
    });
    return `${link.hubDeviceId} is linked to ${link.deviceName} in ${link.applicationName}.`;
  },
  removal: {
    label: 'Unlink',
    question: ({ hubDeviceId }) => `Unlink ${hubDeviceId}? The platform device stays, with its history.`,
    run: (call, { hubDeviceId }) => call('DELETE', '/platform/links/-', { query: { deviceId: hubDeviceId } }),
  },
};
