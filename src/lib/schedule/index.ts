export { type CronOptions, cron } from './cron.ts';
export { type EveryOptions, every } from './every.ts';
export type { Job, JobOptions } from './scheduled.ts';
