/** Where an application's record lies. It never changes, whoever comes to own the application. */
export interface Home {
  orgId: string;
  applicationId: string;
}

export function homeOf({ orgId, id }: { orgId: string; id: string }): Home {
  return { orgId, applicationId: id };
}
