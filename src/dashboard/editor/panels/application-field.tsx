import type { ReactElement } from 'react';
import { useApplications } from '../catalog.ts';
import type { Bound } from '../fields/bound.ts';
import { type Option, SelectField } from '../fields/fields.tsx';

/** For a dashboard that belongs to no application, and may show any of its owner's. */
export function ApplicationField({
  ownerId,
  ...bound
}: Bound<string | undefined> & { ownerId: string }): ReactElement {
  const { value: applications = [], error } = useApplications(ownerId);
  const options = applications.map(({ id, name }): Option<string> => [id, name]);
  return (
    <SelectField
      label="Application"
      hint={error?.message}
      options={[[undefined, 'Choose…'], ...options]}
      {...bound}
    />
  );
}
