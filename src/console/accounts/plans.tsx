import { type AdminListDefinition, pageAmong } from '../operator/admin-list.tsx';
import { Field, requireNew, trimmed } from '../operator/entry-form.tsx';
import { ADMIN, listOf } from './calls.ts';

const LIMITS = {
  maxClaims: 'Sensors',
  maxShares: 'Shares',
  maxSharesPerSensor: 'Shares per sensor',
  maxHistoryDays: 'Days of history',
  maxResolutionMinutes: 'Minutes between points (1, 5 or 10)',
};
const FEATURES = {
  emailAlertAllowed: 'Alerts by mail',
  pushAlertAllowed: 'Alerts by push',
  delayedAlertAllowed: 'Delayed alerts',
  offlineAlertAllowed: 'Offline alerts',
  pdfExportAllowed: 'PDF export',
};

type Plan = { subscriptionName: string } & Record<keyof typeof LIMITS, number> &
  Record<keyof typeof FEATURES, boolean>;

const limits = Object.keys(LIMITS) as (keyof typeof LIMITS)[];
const features = Object.keys(FEATURES) as (keyof typeof FEATURES)[];

export const plans: AdminListDefinition<Plan> = {
  title: 'Plans',
  hint: 'What an account may have. ACCOUNTS_DEFAULT_PLAN names the plan of those who have redeemed no code.',
  searchLabel: 'Search by name',
  load: async (call, request) => pageAmong(await listOf<Plan>(call, 'plans'), request, plans.nameOf),
  nameOf: ({ subscriptionName }) => subscriptionName,
  columns: {
    Name: ({ subscriptionName }) => <span>{subscriptionName}</span>,
    Sensors: ({ maxClaims }) => maxClaims,
    Shares: ({ maxShares }) => maxShares,
    'Days of history': ({ maxHistoryDays }) => maxHistoryDays,
  },
  addLabel: 'New plan',
  editLabel: 'Edit',
  Fields: ({ row }) => (
    <>
      <Field
        label="Name"
        name="name"
        maxLength={64}
        defaultValue={row?.subscriptionName}
        readOnly={Boolean(row)}
      />
      {limits.map((name) => (
        <Field key={name} label={LIMITS[name]} name={name} type="number" min={0} defaultValue={row?.[name]} />
      ))}
      {features.map((name) => (
        <label key={name} className="choice">
          <input type="checkbox" name={name} defaultChecked={row?.[name]} /> {FEATURES[name]}
        </label>
      ))}
    </>
  ),
  async save(call, form, row) {
    const name = row?.subscriptionName ?? trimmed(form, 'name');
    if (!row) requireNew(name, (await listOf<Plan>(call, 'plans')).map(plans.nameOf));
    const body = Object.fromEntries([
      ...limits.map((limit) => [limit, Number(form.get(limit))]),
      ...features.map((feature) => [feature, form.has(feature)]),
    ]);
    await call('PUT', `${ADMIN}/plans/-`, { query: { name }, body });
    return `The plan ${name} is saved.`;
  },
  removal: {
    label: 'Remove',
    question: ({ subscriptionName }) =>
      `Remove the plan ${subscriptionName}? A built-in plan is reset instead.`,
    run: (call, { subscriptionName: name }) => call('DELETE', `${ADMIN}/plans/-`, { query: { name } }),
  },
};
