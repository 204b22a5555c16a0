import { type AdminListDefinition, pageAmong } from '../operator/admin-list.tsx';
import { Field, trimmed } from '../operator/entry-form.tsx';
import { ADMIN, listOf } from './calls.ts';

interface PlanCode {
  code: string;
  plan: string;
  days: number;
  used: boolean;
}

export const planCodes: AdminListDefinition<PlanCode> = {
  title: 'Plan codes',
  hint: 'A code gives one account a plan, as that plan is when the code is made.',
  searchLabel: 'Search by plan or code',
  load: async (call, request) =>
    pageAmong(await listOf<PlanCode>(call, 'codes'), request, ({ plan, code }) => `${plan} ${code}`),
  nameOf: ({ code }) => code,
  columns: {
    Code: ({ code }) => <code>{code}</code>,
    Plan: ({ plan }) => <span>{plan}</span>,
    Days: ({ days }) => days,
    Redeemed: ({ used }) => (used ? 'Yes' : 'No'),
  },
  addLabel: 'New code',
  Fields: () => (
    <>
      <Field label="Name of the plan" name="plan" />
      <Field label="Days" name="days" type="number" min={1} defaultValue={365} />
    </>
  ),
  async save(call, form) {
    const body = { plan: trimmed(form, 'plan'), days: Number(form.get('days')) };
    return `The code is ${(await call<{ data: PlanCode }>('POST', `${ADMIN}/codes`, { body })).data.code}.`;
  },
  removal: {
    label: 'Withdraw',
    question: ({ code }) => `Withdraw the code ${code}? A plan that it gave stays.`,
    run: (call, { code }) => call('DELETE', `${ADMIN}/codes/${code}`),
  },
};
