/** Losant's names for actions that no route here serves. A token may have them, so that a script's list is not refused. */
interface Unserved {
  /** Resources of which nothing is served, in the singular. Any action is taken. */
  resources: string;
  /** Of the other resources. */
  actions: Record<string, string>;
}

const ABOVE_AN_APPLICATION = ['all.Application', 'all.Organization', 'all.User'];
const USAGE = 'payloadCounts payloadCountsBreakdown deviceCounts notebookMinuteCounts';

const IN_AN_APPLICATION: Unserved = {
  resources: `applicationCertificate applicationCertificateAuthority applicationCertificateAuthorities
    applicationJobLog credential edgeDeployment embeddedDeployment experience experienceDomain experienceEndpoint
    experienceGroup experienceSlug experienceUser experienceVersion experienceView integration notebook resourceJob`,
  actions: {
    application: `${USAGE} applyTemplate archiveData backfillArchiveData clone debug export fullDataTablesArchive
      fullEventsArchive import mqttPublishMessage mqttSubscriptionStream search`,
    applicationDashboard: 'sendReport',
    device: 'payloadCounts payloadCountsBreakdown',
    devices: 'detailedSummary payloadCounts restore',
    events: 'export',
    flow: 'debug',
    flows: 'getByVersion import palette',
    flowVersions: 'delete',
  },
};

const OF_A_USER: Unserved = {
  resources: `applicationTemplate instance instanceApiToken instanceAuditLog instanceCustomNode instanceMember
    instanceNotificationRule instanceOrg instanceOrgInvite instanceOrgMember instanceSandbox instanceSandboxes
    userApiToken userOauthToken`,
  actions: {
    all: 'Instance Instance.read Instance.bounded',
    applications: 'detailedSummary import periodSummaries',
    dashboard: 'sendReport',
    me: `${USAGE} addRecentItem connectGithub delete disableTwoFactorAuth disconnectGithub enableTwoFactorAuth
      fetchRecentItems generateTwoFactorAuth patch refreshToken verifyEmail`,
    org: `${USAGE} chargeDetails currentCard invoices`,
  },
};

/** The broad scopes that would include this one. Undefined if it is not one of those names. */
export function scopesAboveUnserved(scope: string): string[] | undefined {
  if (scope === 'device.debug') return ['all.Device', ...ABOVE_AN_APPLICATION];
  if (isAmong(IN_AN_APPLICATION, scope)) return ABOVE_AN_APPLICATION;
  return isAmong(OF_A_USER, scope) ? ['all.User'] : undefined;
}

function isAmong({ resources, actions }: Unserved, scope: string): boolean {
  const [, resource = '', action = ''] = /^(\w+)\.(\*|[\w.]+)$/.exec(scope) ?? [];
  if (Object.hasOwn(actions, resource)) return wordsOf(actions[resource]).includes(action);
  return wordsOf(resources).some((name) => resource === name || resource === `${name}s`);
}

function wordsOf(text = ''): string[] {
  return text.split(/\s+/);
}
