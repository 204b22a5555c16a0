import type { Stamps } from '../base/resource-store.ts';

export type Party = 'actor' | 'primaryTarget' | 'secondaryTarget';

export interface AuditLog extends Stamps, Partial<Record<`${Party}${'Id' | 'Type' | 'Name'}`, string>> {
  orgId: string;
  requestResource: string;
  requestAction: string;
  requestPathParams: object;
  requestQueryParams: unknown;
  requestBody: unknown;
  responseBody: unknown;
  responseStatus: number;
}
