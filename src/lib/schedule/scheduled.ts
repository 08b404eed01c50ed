import { consoleLogger, type Logger } from '../logging/index.ts';
import { type Disposable, Flux, invalidArgument, Mono, type Publisher, Schedulers } from '../reactive/index.ts';
import { DRAIN, type Drainable } from '../support/index.ts';

/**
 * Work that runs on a schedule. If the job returns a promise or Publisher, the run lasts until that result ends.
 * Disposing the schedule aborts `signal`. If the schedule is in a service's `resources`, shutdown first waits for the
 * run, until its timeout.
 */
export type Job = (signal: AbortSignal) => unknown;

/** How a scheduled job is logged. */
export interface JobOptions {
  /** The job's name in log lines. By default, the function's name. */
  readonly name?: string | undefined;
  /** The logger for the job's failures. The console by default. */
  readonly logger?: Logger | undefined;
}

function runOf(job: Job): Mono<never> {
  const stopping = new AbortController();
  const work = Flux.defer(() => {
    const result = job(stopping.signal);
    const isWaitable = result instanceof Object && ('subscribe' in result || 'then' in result);
    return isWaitable ? (result as Publisher<unknown>) : Mono.empty();
  });
  return work.doOnCancel(() => stopping.abort()).ignoreElements();
}

/** Runs the job at each tick. `concatMap` has no demand while the job runs, so a tick during a run is dropped. */
export function scheduled(ticks: Flux<unknown>, job: Job, options: JobOptions): Disposable & Drainable {
  if (typeof job !== 'function') throw invalidArgument('A job must be a function');
  const { name = job.name, logger = consoleLogger } = options;
  let isDraining = false;
  let lastRun: Promise<void> | undefined;
  const startRun = (): Mono<never> => {
    let end = (): void => {};
    lastRun = new Promise((resolve) => {
      end = resolve;
    });
    return runOf(job).doFinally(() => end());
  };
  const schedule = ticks
    .onBackpressureDrop(() =>
      logger.debug({ job: name }, 'a scheduled run was skipped, because the last is still going'),
    )
    .concatMap(() => (isDraining ? Mono.empty() : startRun()))
    .onErrorContinue((error) => logger.error({ err: error, job: name }, 'a scheduled job failed'))
    .subscribe();

  async function drain(timeout: number): Promise<void> {
    isDraining = true;
    // Unlike `setTimeout`, a scheduler accepts `Infinity`.
    const timer = Schedulers.eventLoop().schedule(() => {
      logger.warn({ job: name }, 'a scheduled job was cancelled, because shutdown timed out');
      schedule.dispose();
    }, timeout);
    await lastRun;
    timer.dispose();
  }
  return Object.assign(schedule, { [DRAIN]: drain });
}
