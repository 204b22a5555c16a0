import type { RateLimit } from '../../storage/rate-limiter.ts';

/** Azure cuts an HTTP call off after 230 seconds. */
export const STREAM_MS = 170_000;
/** How long after its end a stream can be resumed. */
export const RESUME_MS = 10 * 60_000;

export const STREAMS_PER_TOKEN = 20;
/** And as many for a user, or for the API tokens and devices of all of an owner's applications. */
export const STREAMS_PER_APPLICATION = 100;

export const OPENINGS: RateLimit = { what: 'stream openings', calls: 120, seconds: 60 };
/** Each has the trigger load the watched devices again. */
export const NEW_WATCHES: RateLimit = { what: 'newly streamed devices', calls: 200, seconds: 60 };
