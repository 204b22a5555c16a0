import type { ReactElement } from 'react';

export function Named({ name, id }: { name: string | undefined; id: string }): ReactElement {
  return (
    <>
      <span>{name ?? 'Deleted'}</span>
      <br />
      <code className="hint">{id}</code>
    </>
  );
}
