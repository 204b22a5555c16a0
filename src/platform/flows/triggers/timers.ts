import type { PlacedRun, RunQueue } from '../queue/run-queue.ts';
import { type Schedule, scheduleOf } from './schedule.ts';
import type { Trigger } from './trigger.ts';
import type { IndexedFlow } from './trigger-index.ts';

/** Times whose tick is later than this are missed. Of those, only the last is made up, and only within `MAKE_UP_MS`. */
const LATE_MS = 5000;
const MAKE_UP_MS = 120_000;
/** A shorter interval is queued ahead of its times. That keeps a worker waiting, which longer ones are not worth. */
const QUEUED_AHEAD_UNDER_SECONDS = 60;

interface Timer {
  schedule: Schedule;
  next: number;
}

/** Keeps nothing in storage: a time that is queued twice is dropped by its backlog's mark. */
export class Timers {
  private readonly timers = new WeakMap<Trigger, Timer>();

  constructor(
    private readonly queue: RunQueue,
    private readonly tickMs: number,
  ) {}

  async queueDue({ address, triggers }: IndexedFlow, now: number): Promise<void> {
    const due = { ahead: [] as PlacedRun[], past: [] as PlacedRun[] };
    const advanced = new Map<Trigger, Timer>();
    for (const trigger of triggers.ofType('timer')) {
      const timer = { ...(this.timers.get(trigger) ?? (await start(trigger, triggers.armedAt, now))) };
      const isEarly = (trigger.config.seconds ?? Number.POSITIVE_INFINITY) < QUEUED_AHEAD_UNDER_SECONDS;
      for (const time of takeTimes(timer, now, isEarly ? now + this.tickMs : now, this.tickMs)) {
        const occurrence = {
          id: `timer:${time}`,
          triggeredAt: time,
          triggerId: trigger.key,
          fields: { data: {} },
        };
        due[isEarly ? 'ahead' : 'past'].push({
          run: { ...triggers.runOf(trigger, occurrence), isEarly },
          seq: time,
        });
      }
      advanced.set(trigger, timer);
    }
    // Apart, or the mark of those ahead would hide the others.
    for (const [name, runs] of Object.entries(due))
      await this.queue.addInOrder(
        address,
        `timers:${name}`,
        runs.sort((a, b) => a.seq - b.seq),
      );
    for (const [trigger, timer] of advanced) this.timers.set(trigger, timer);
  }
}

async function start({ config }: Trigger, armedAt: number, now: number): Promise<Timer> {
  const schedule = await scheduleOf(config, armedAt);
  return { schedule, next: schedule(Math.max(armedAt, now - MAKE_UP_MS)) };
}

function takeTimes(timer: Timer, now: number, until: number, tickMs: number): number[] {
  const times: number[] = [];
  if (timer.next < now - MAKE_UP_MS) timer.next = timer.schedule(now - MAKE_UP_MS);
  for (; timer.next <= until; timer.next = timer.schedule(timer.next)) times.push(timer.next);
  const lastPast = times.findLast((time) => time <= now);
  return times.filter((time) => time > until - tickMs - LATE_MS || time === lastPast);
}
