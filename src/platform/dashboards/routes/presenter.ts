import type { Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { Presenter } from '../../base/replies.ts';
import type { PlacedDashboard } from '../access.ts';
import { dashboardFields } from '../dashboard.ts';

export const presenter = new Presenter<Dashboard>(
  'dashboard',
  'dashboards',
  dashboardFields.omit({ password: true, reportConfigs: true }),
);

export function onTheWire({ dashboard, owner, application }: PlacedDashboard): Dashboard {
  const { parent: _, password, ...shown } = dashboard;
  return {
    ...shown,
    ownerId: owner.ownerId,
    ownerType: owner.ownerType,
    applicationId: application?.id,
    applicationName: application?.name,
    isPasswordProtected: password !== undefined,
  };
}
