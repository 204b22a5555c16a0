import * as z from 'zod';
import { description, name, scopes, status } from '../base/fields.ts';
import { timeForm } from '../base/times.ts';

export const MAX_TOKENS = 1000;

export const tokenFields = z.strictObject({
  name,
  description: description.optional(),
  status: status.optional(),
  scope: scopes.optional(),
  expirationDate: timeForm.optional(),
});
