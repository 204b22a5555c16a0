import { type AdminListDefinition, pageAmong } from '../operator/admin-list.tsx';
import type { OperatorCall } from '../operator/calls.ts';
import { Field, requireNew, trimmed } from '../operator/entry-form.tsx';
import { counted } from '../parts/counted.ts';
import { Named } from './named.tsx';

interface LinkRule {
  name: string;
  prefix: string;
  applicationId: string;
  applicationName?: string;
  deviceRecipeId: string;
  deviceRecipeName?: string;
}

const pathOf = (name: string): string => `/platform/link-rules/${encodeURIComponent(name)}`;

async function allRules(call: OperatorCall): Promise<LinkRule[]> {
  return (await call<{ rules: LinkRule[] }>('GET', '/platform/link-rules')).rules;
}

export const linkRules: AdminListDefinition<LinkRule> = {
  title: 'Link rules',
  hint: 'Each hub device whose id starts with the prefix gets a platform device, made from the recipe.',
  searchLabel: 'Search by name',
  load: async (call, request) => pageAmong(await allRules(call), request, linkRules.nameOf),
  nameOf: ({ name }) => name,
  columns: {
    Name: ({ name }) => name,
    Prefix: ({ prefix }) => (prefix ? <code>{prefix}</code> : 'Every device'),
    Application: (rule) => <Named name={rule.applicationName} id={rule.applicationId} />,
    Recipe: (rule) => <Named name={rule.deviceRecipeName} id={rule.deviceRecipeId} />,
  },
  addLabel: 'New rule',
  editLabel: 'Edit',
  Fields: ({ row }) => (
    <>
      <Field label="Name" name="name" maxLength={64} defaultValue={row?.name} readOnly={Boolean(row)} />
      <Field label="Id prefix" name="prefix" defaultValue={row?.prefix} required={false} />
      <label className="choice">
        <input type="checkbox" name="everyDevice" defaultChecked={row?.prefix === ''} /> Every device,
        whatever its id
      </label>
      <Field label="Id of the application" name="applicationId" defaultValue={row?.applicationId} />
      <Field label="Id of the recipe" name="deviceRecipeId" defaultValue={row?.deviceRecipeId} />
    </>
  ),
  async save(call, form, row) {
    const [name, prefix] = [trimmed(form, 'name'), trimmed(form, 'prefix')];
    // A blank prefix must never come to mean every device by accident.
    if (form.has('everyDevice') === Boolean(prefix))
      throw new Error('Give a prefix, or choose every device.');
    if (!row) requireNew(name, (await allRules(call)).map(linkRules.nameOf));
    const body = {
      prefix,
      applicationId: trimmed(form, 'applicationId'),
      deviceRecipeId: trimmed(form, 'deviceRecipeId'),
    };
    const { linked, problem } = await call<{ linked: number; problem?: string }>('PUT', pathOf(name), {
      body,
    });
    const rest = problem ? `Others could not be: ${problem}` : 'Others are linked by their next message.';
    return `Linked ${counted(linked, 'device')}. ${rest}`;
  },
  removal: {
    label: 'Delete',
    question: ({ name }) => `Delete the rule ${name}? The links that it has made stay.`,
    run: (call, { name }) => call('DELETE', pathOf(name)),
  },
};
