import type { AdminListDefinition } from '../operator/admin-list.tsx';
import { Field, requireNew, trimmed } from '../operator/entry-form.tsx';

interface User {
  id: string;
  email: string;
  creationDate: string;
}

export const users: AdminListDefinition<User> = {
  title: 'Users',
  hint: 'They sign in to the platform API and its dashboards, and invite each other to organizations.',
  searchLabel: 'Search by e-mail address',
  async load(call, { search, cursor: page = '0', limit: perPage }) {
    const query = { filter: search && `*${search}*`, page, perPage };
    const { items, totalCount } = await call<{ items: User[]; totalCount: number }>(
      'GET',
      '/platform/users',
      { query },
    );
    const next = Number(page) + 1;
    return { rows: items, cursor: next * Number(perPage) < totalCount ? String(next) : undefined };
  },
  nameOf: ({ email }) => email,
  columns: {
    'E-mail address': ({ email }) => <span>{email}</span>,
    Id: ({ id }) => <code>{id}</code>,
    Created: ({ creationDate }) => new Date(creationDate).toLocaleDateString(),
  },
  addLabel: 'New user',
  editLabel: 'Set password',
  Fields: ({ row }) => (
    <>
      <Field
        label="E-mail address"
        name="email"
        type="email"
        defaultValue={row?.email}
        readOnly={Boolean(row)}
      />
      <Field label="Password" name="password" type="password" autoComplete="new-password" minLength={8} />
    </>
  ),
  async save(call, form, row) {
    const email = trimmed(form, 'email');
    if (!row) {
      const { rows } = await users.load(call, { search: email, cursor: undefined, limit: '1000' });
      requireNew(email.toLowerCase(), rows.map(users.nameOf));
    }
    await call('POST', '/platform/users', { body: { email, password: form.get('password') } });
    return row ? `${email} has the new password, and is signed out everywhere.` : `${email} can now sign in.`;
  },
};
