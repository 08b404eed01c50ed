import type { Mono, Single } from '../../lib/index.ts';
import { type WorkerPool, workerPool } from '../../lib/workers/index.ts';
import type { Settings } from '../settings.ts';
import { memoryOf } from './ceilings.ts';
import type { Recipe } from './formats/format.ts';
import type * as Hashing from './hashing.worker.ts';
import { decoyOf, type Method } from './policy.ts';

/** Hashing, on a pool of threads. */
export interface Hasher extends Pick<WorkerPool<unknown>, 'stats' | 'close'> {
  hash(method: Method, password: string): Single<string>;
  /** The first of the passwords that matches, or nothing. */
  findMatch(recipe: Recipe, passwords: readonly string[]): Mono<string>;
}

export function createHasher(settings: Settings): Hasher {
  const engine = settings.HASH_ENGINE;
  const { run, stats, close } = workerPool<typeof Hashing>(import.meta.resolve('#workers/hashing'), {
    threads: settings.HASH_THREADS,
    queueLimit: settings.QUEUE_LIMIT,
    queueTimeout: settings.QUEUE_TIMEOUT_MS,
    maxWeight: settings.HASH_MEMORY_MB,
    describeTask(name, [work]) {
      const recipe = name === 'hash' ? decoyOf(work as Method) : (work as Recipe);
      // Native code runs on in a thread that is ended, and would then be outside every bound.
      const canBeStopped = recipe.kind === 'phpass' || (recipe.kind === 'bcrypt' && engine === 'bcryptjs');
      return { weight: memoryOf(recipe), stopAfter: canBeStopped ? undefined : Infinity };
    },
  });
  return {
    stats,
    close,
    hash: (method, password) => run.hash(method, password, engine),
    findMatch: (recipe, passwords) =>
      run
        .findMatch(recipe, passwords, engine)
        .filter((position) => position >= 0)
        .map((position) => passwords[position] as string),
  };
}
