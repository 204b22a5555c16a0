import * as z from 'zod';
import { flag, list, wholeNumber } from './fields.ts';

export const platformSettings = {
  PLATFORM_ENABLED: flag(false),
  PLATFORM_HISTORY_DAYS: wholeNumber(90, 1, 3650),
  PLATFORM_SESSIONS_PER_CALLER: wholeNumber(1000, 0, 10_000),
  PLATFORM_TICK_SECONDS: wholeNumber(15, 1, 60),
  PLATFORM_MAX_STREAMS: wholeNumber(200, 0, 10_000),
  PLATFORM_MAP_TILE_URL: z
    .string()
    .regex(/^https?:\/\/[\w.{}:-]+\/\S*$/, 'must be an http or https address with {z}, {x} and {y}')
    .optional(),
  PLATFORM_MAP_ATTRIBUTION: z.string().optional(),
  PLATFORM_PRIVATE_CALLBACK_HOSTS: list(),
  PLATFORM_PRIVATE_WORKFLOW_HOSTS: list(),
};
