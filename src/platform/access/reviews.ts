import type { Store } from '../../ports/store.ts';
import { IntentLog } from '../../storage/intent-log.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import type { Home } from '../base/home.ts';
import type { Records } from '../records.ts';

const AT_ONCE = 8;

/** An application, or the id of a user or an organization. */
type Subject = Home | string;

/**
 * Reviews every realm that a change may narrow. A user's tokens are in the realm of the user's id, and an
 * application's in that of its `orgId`. Members are looked up after the change is stored, so that one who joins
 * meanwhile is either reviewed or never had the old rights.
 */
export class Reviews {
  private readonly intents: IntentLog;

  constructor(
    store: Store,
    private readonly records: Pick<Records, 'applicationDirectory' | 'organizationStore'>,
    private readonly reviewRealm: (realm: string) => Promise<void>,
  ) {
    this.intents = new IntentLog(store, 'platform-owner-reviews');
  }

  /** `store` may throw a `Refusal` only if it has changed nothing. If the review breaks off, `resume` does it. */
  around<Result>(subjects: Subject[], store: () => Promise<Result>): Promise<Result> {
    const names = [...new Set(subjects.map(nameOf))];
    return this.intents.around(names, async () => {
      const result = await store();
      await this.review(names);
      return result;
    });
  }

  resume(): Promise<void> {
    return this.intents.resume((names) => this.review(names));
  }

  private async review(names: string[]): Promise<void> {
    const { applicationDirectory, organizationStore } = this.records;
    const ownerIds = await mapConcurrently(names, AT_ONCE, async (name) => {
      const [orgId = '', applicationId] = name.split('-');
      return applicationId ? applicationDirectory.everyOwnerOf({ orgId, applicationId }) : [orgId];
    });
    const realms = await mapConcurrently(new Set(ownerIds.flat()), AT_ONCE, async (ownerId) => {
      const members = (await organizationStore.findEvenIfDeleted(ownerId))?.members ?? [];
      return [ownerId, ...members.map(({ userId }) => userId)];
    });
    await mapConcurrently(new Set(realms.flat()), AT_ONCE, this.reviewRealm);
  }
}

function nameOf(subject: Subject): string {
  return typeof subject === 'string' ? subject : `${subject.orgId}-${subject.applicationId}`;
}
