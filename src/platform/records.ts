import type { Dependencies } from '../live/dependencies.ts';
import { Collection } from '../storage/collection.ts';
import type { Application } from './applications/application.ts';
import { ApplicationDirectory } from './applications/application-directory.ts';
import type { AuditLog } from './audit-logs/audit-log.ts';
import type { Home } from './base/home.ts';
import { Journal } from './base/journal.ts';
import { ResourceStore } from './base/resource-store.ts';
import type { Command } from './commands/command.ts';
import type { Device } from './devices/device.ts';
import type { Event } from './events/event.ts';
import type { AccessKey } from './keys/key.ts';
import { Memberships } from './organizations/memberships.ts';
import { OrganizationStore } from './organizations/organization-store.ts';
import type { Webhook } from './webhooks/webhook.ts';

const AUDIT_DAYS = 365;
/** With those that it has since transferred away. */
const APPLICATIONS_MADE_BY_AN_OWNER = 5000;

/** The records that several resources read. Each of the others keeps its own. */
export interface Records {
  organizationStore: OrganizationStore;
  memberships: Memberships;
  /** By the `orgId` of their `Home`. */
  applications: ResourceStore<Application>;
  applicationDirectory: ApplicationDirectory;
  /** By owner. */
  auditLogs: Journal<AuditLog>;
  /** By application. */
  keys: ResourceStore<AccessKey>;
  devices: ResourceStore<Device>;
  webhooks: ResourceStore<Webhook>;
  events: Journal<Event>;
  /** By device. */
  commands: Journal<Command>;
  /** Where to look for a device. It proves nothing: the device may be gone. */
  homes: Collection<Home>;
  /** Changes whenever a user's password is set. */
  passwordVersions: Collection<string>;
}

export function openRecords({ store, settings }: Dependencies): Records {
  const days = settings.PLATFORM_HISTORY_DAYS;
  const organizationStore = new OrganizationStore(store);
  const applications = new ResourceStore<Application>(
    store,
    'platformapplications',
    'Application',
    APPLICATIONS_MADE_BY_AN_OWNER,
  );
  return {
    organizationStore,
    memberships: new Memberships(organizationStore),
    applications,
    applicationDirectory: new ApplicationDirectory(store, applications),
    auditLogs: new Journal(store, 'platformauditlogs', 'Audit log', AUDIT_DAYS),
    keys: new ResourceStore(store, 'platformkeys', 'Application key', 5000),
    devices: new ResourceStore(store, 'platformdevices', 'Device', 5000),
    webhooks: new ResourceStore(store, 'platformwebhooks', 'Webhook', 500),
    events: new Journal(store, 'platformevents', 'Event', days),
    commands: new Journal(store, 'platformcommands', 'Command', days),
    homes: new Collection(store, 'platformhomes'),
    passwordVersions: new Collection(store, 'platformpasswordversions'),
  };
}
