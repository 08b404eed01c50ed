import { checkOptions, type Disposable, Flux } from '../reactive/index.ts';
import { type Job, type JobOptions, scheduled } from './scheduled.ts';

/** When a periodic job first runs, and how it is logged. */
export interface EveryOptions extends JobOptions {
  /** How many milliseconds to wait before the first run. It may be 0. One period by default. */
  readonly initialDelay?: number | undefined;
}

/**
 * Runs the job every `period` milliseconds, beginning after one period, or after `initialDelay`.
 *
 * @example
 * ```ts
 * import { every } from 'sluice/schedule';
 *
 * const sweep = every(60_000, async () => console.log('sweeping'), { initialDelay: 0 });
 * sweep.dispose();
 * ```
 */
export function every(period: number, job: Job, options: EveryOptions = {}): Disposable {
  checkOptions('every', options, ['initialDelay', 'name', 'logger']);
  return scheduled(Flux.interval(options.initialDelay ?? period, period), job, options);
}
