export { availableCores } from './cores.ts';
export type { PoolStats } from './dispatcher.ts';
export { type Threaded, type WorkerPool, type WorkerPoolOptions, workerPool } from './pool.ts';
