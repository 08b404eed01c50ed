export { availableCores } from './cores.ts';
export { type Threaded, type WorkerPool, type WorkerPoolOptions, workerPool } from './pool.ts';
export type { PoolStats } from './task-queue.ts';
