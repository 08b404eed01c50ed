import type { Mono, Single } from '../reactive/index.ts';
import { poolFor, type WorkerPool } from '../workers/index.ts';
import { peakMemoryOf } from './ceilings.ts';
import type { Recipe } from './formats/format.ts';
import type { PasswordsOptions, Policy } from './options.ts';
import type * as Hashing from './passwords.worker.ts';
import { decoyOf, type Method } from './policy.ts';

/** Hashing, on a pool of threads. */
export interface Hasher extends Pick<WorkerPool<unknown>, 'stats' | 'close'> {
  hash(method: Method, password: string): Single<string>;
  /** Emits the first password that matches, or is empty. */
  findMatch(recipe: Recipe, passwords: readonly string[]): Mono<string>;
}

/** Native code keeps running after its thread is terminated, and would then escape the pool's limits. */
function canBeStopped(recipe: Recipe, engine: string): boolean {
  if ('inner' in recipe) return canBeStopped(recipe.inner, engine);
  return 'checksum' in recipe || (recipe.kind === 'bcrypt' && engine === 'bcryptjs');
}

export function createHasher(
  { engine = 'bcryptjs', threads, queueLimit, queueTimeout }: PasswordsOptions,
  { ceilings }: Policy,
): Hasher {
  const { run, stats, close } = poolFor<typeof Hashing>(() => import.meta.resolve('#workers/passwords'), {
    threads,
    queueLimit,
    queueTimeout,
    maxWeight: ceilings.memoryMiB,
    describeTask(name, [work]) {
      const recipe = name === 'hash' ? decoyOf(work as Method) : (work as Recipe);
      return { weight: peakMemoryOf(recipe), stopAfter: canBeStopped(recipe, engine) ? undefined : Infinity };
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
