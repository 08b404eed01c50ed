import { type WorkerPool, workerPool } from '../../lib/workers/index.ts';
import type { Settings } from '../settings.ts';
import type * as Bcrypt from './bcrypt.worker.ts';

export type Hasher = WorkerPool<typeof Bcrypt>;

export function createHasher(settings: Settings): Hasher {
  return workerPool(import.meta.resolve('#workers/bcrypt'), {
    threads: settings.HASH_THREADS,
    queueLimit: settings.QUEUE_LIMIT,
    queueTimeout: settings.QUEUE_TIMEOUT_MS,
  });
}
