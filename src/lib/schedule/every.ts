import { type Disposable, Flux } from '../reactive/index.ts';
import { type Job, type JobOptions, scheduled } from './scheduled.ts';

/** Runs the job every `period` milliseconds, beginning after one period. */
export function every(period: number, job: Job, options: JobOptions = {}): Disposable {
  return scheduled(Flux.interval(period), job, options);
}
