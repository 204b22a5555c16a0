import * as z from 'zod';
import { description, name } from '../base/fields.ts';
import type { Stamps } from '../base/resource-store.ts';

export const webhookFields = z.strictObject({
  name,
  description: description.optional(),
  enabled: z.boolean().optional(),
  responseCode: z.int().min(100).max(599).optional(),
  verificationType: z
    .enum(
      ['none', 'facebook', 'fitbit'],
      'must be none, facebook or fitbit; twilio and alexa are not supported',
    )
    .optional(),
  verificationCode: description.optional(),
  waitForReply: z.boolean().optional(),
  basicAuthUsername: z.string().max(255).optional(),
  basicAuthPassword: z.string().max(255).optional(),
  isWebsocket: z.literal(false, 'WebSocket webhooks are not supported').optional(),
  castBuffersAs: z.enum(['array', 'binary', 'utf8', 'base64', 'hex']).optional(),
  annotateMultipart: z.boolean().optional(),
});

export interface Webhook extends Stamps, Omit<z.infer<typeof webhookFields>, 'basicAuthPassword'> {
  orgId: string;
  token: string;
  passwordHash?: string;
}
