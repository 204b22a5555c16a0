import { type ReactElement, useState } from 'react';
import type { Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { Problem } from '../../parts/notices.tsx';
import { useAction } from '../../parts/use-action.ts';
import { loadAll, useApi, useLoaded } from '../api.ts';
import { Catalog, type Named, useApplications } from '../catalog.ts';
import { Dialog } from '../dialog.tsx';
import { DevicesField } from '../fields/device-fields.tsx';
import { SelectField, TextField } from '../fields/fields.tsx';

interface Parent {
  key: string;
  label: string;
  applicationId?: string;
  orgId?: string;
}

export function NewDashboard({ onClose }: { onClose(): void }): ReactElement {
  const api = useApi();
  const { run, state, error } = useAction();
  const parents = useParents();
  const [name, setName] = useState<string>();
  const [parentKey, setParentKey] = useState<string>();
  const [deviceId, setDeviceId] = useState<string>();
  const { key, applicationId, orgId } =
    parents.all.find((each) => each.key === parentKey) ?? parents.all[0] ?? {};

  async function create(): Promise<void> {
    const { id } = await (deviceId
      ? api<Dashboard>(`/applications/${applicationId}/devices/${deviceId}/dashboard`, { body: { name } })
      : api<Dashboard>('/dashboards', { body: { name: name ?? 'New dashboard', applicationId, orgId } }));
    location.assign(`/dashboards/${id}/edit`);
  }

  return (
    <Dialog title="New dashboard" onClose={onClose}>
      <form
        className="editor-form"
        onSubmit={(event) => {
          event.preventDefault();
          if (key && state !== 'done') run(create);
        }}
      >
        <TextField
          label="Name"
          placeholder={deviceId ? "The device's name" : 'New dashboard'}
          value={name}
          onChange={setName}
        />
        <SelectField
          label="Belongs to"
          options={parents.all.map((each) => [each.key, each.label])}
          value={key}
          onChange={(chosen) => {
            setParentKey(chosen);
            setDeviceId(undefined);
          }}
        />
        {applicationId && (
          <Catalog value={{ applicationId, variables: [] }}>
            <DevicesField
              label="Start from a device"
              hint="Gives it live values, graphs and events. Without one, it starts empty."
              only="devices"
              value={{ deviceIds: deviceId ? [deviceId] : [] }}
              onChange={({ deviceIds }) => setDeviceId(deviceIds?.at(-1))}
            />
          </Catalog>
        )}
        <Problem error={error ?? parents.error} />
        <footer>
          <button type="button" className="quiet" onClick={onClose}>
            Cancel
          </button>
          <button type="submit" aria-disabled={!key || state === 'busy'}>
            Create
          </button>
        </footer>
      </form>
    </Dialog>
  );
}

function useParents(): { all: Parent[]; error: unknown } {
  const applications = useApplications();
  const organizations = useLoaded('/orgs?summaryExclude=all', loadAll<Named>);
  const error = applications.error ?? organizations.error;
  if (!applications.value) return { all: [], error };
  const across = (key: string, owner: string, orgId?: string): Parent => ({
    key,
    label: `${owner}, across applications`,
    orgId,
  });
  return {
    error,
    all: [
      ...applications.value.map(({ id, name }) => ({ key: id, label: name, applicationId: id })),
      across('own', 'Your account'),
      ...(organizations.value ?? []).map(({ id, name }) => across(id, name, id)),
    ],
  };
}
