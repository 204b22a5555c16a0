import type { OperatorCall } from '../operator/calls.ts';

export const ADMIN = '/accounts/admin';

export async function listOf<Row>(call: OperatorCall, resource: string, field = resource): Promise<Row[]> {
  return (await call<{ data: Record<string, Row[]> }>('GET', `${ADMIN}/${resource}`)).data[field] ?? [];
}
