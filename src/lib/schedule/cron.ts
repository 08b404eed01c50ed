import type * as Croner from 'croner';
import { requirePeer } from '../peers/index.ts';
import { checkOptions, type Disposable, Flux, Schedulers, SluiceError } from '../reactive/index.ts';
import { type Job, type JobOptions, scheduled } from './scheduled.ts';

/** The time zone of a cron job, and how it is logged. */
export interface CronOptions extends JobOptions {
  /** The IANA name of the time zone, such as `Europe/Berlin`. The machine's time zone by default. */
  readonly timeZone?: string | undefined;
}

/**
 * The wall clock is read again at least this often, because timers do not follow it when it is set or the machine
 * sleeps.
 */
const LONGEST_WAIT = 600_000;

type NextRun = (after: number) => number | undefined;

function parse(expression: string, timeZone: string | undefined): NextRun {
  const { Cron } = requirePeer<typeof Croner>('croner', 'cron');
  let pattern: Croner.Cron;
  try {
    pattern = new Cron(expression, {
      fixedTimeRule: 'no-wildcard',
      ...(timeZone !== undefined && { timezone: timeZone }),
    });
    if (pattern.nextRun(new Date(Schedulers.eventLoop().now())) === null) throw new Error('its time never comes');
  } catch (cause) {
    const message = `The cron expression "${expression}" cannot be used: ${(cause as Error).message}`;
    throw new SluiceError('SLUICE_INVALID_CRON', message, { cause });
  }
  return (after) => pattern.nextRun(new Date(after))?.getTime();
}

function ticksOf(nextRun: NextRun): Flux<number> {
  return Flux.create((sink) => {
    const scheduler = Schedulers.eventLoop();
    let timer: Disposable | undefined;
    const waitFor = (due: number | undefined): void => {
      if (due === undefined) return;
      const look = (): void => {
        const now = scheduler.now();
        waitFor(now < due ? due : nextRun(now));
        if (now >= due) sink.next(due);
      };
      timer = scheduler.schedule(look, Math.max(1, Math.min(due - scheduler.now(), LONGEST_WAIT)));
    };
    waitFor(nextRun(scheduler.now()));
    sink.onDispose(() => timer?.dispose());
  });
}

/**
 * Runs the job at the times that a cron expression gives. The expression has five fields, or six fields if it begins
 * with the seconds. This function needs the package `croner`.
 *
 * When daylight saving skips a scheduled time, the job runs after the gap. When a time repeats, the job runs once.
 * With `*` or a step in the seconds, minutes or hours, skipped runs are lost, and the job runs in both repeated hours.
 */
export function cron(expression: string, job: Job, options: CronOptions = {}): Disposable {
  checkOptions('cron', options, ['timeZone', 'name', 'logger']);
  return scheduled(ticksOf(parse(expression, options.timeZone)), job, options);
}
