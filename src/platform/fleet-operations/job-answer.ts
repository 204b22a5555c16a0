import { json } from '../../http/messages.ts';
import { jobReply, OK } from '../base/replies.ts';
import { RawReply, type Route } from '../base/route.ts';

export function jobQueued(jobId: string): object {
  return { ...OK, jobQueued: true, jobId };
}

/** The answer of a route whose own status is for the result. */
export function jobAnswer(jobId: string, logged: (answer: object) => object = (answer) => answer): RawReply {
  return new RawReply(json(jobQueued(jobId), 202), logged(jobQueued(jobId)));
}

/** Tells OpenAPI of `jobAnswer`. */
export function orJob(route: Route): Route {
  const job = { description: 'The work goes on as a job', schema: jobReply };
  return { ...route, responses: { ...route.responses, 202: job } };
}
