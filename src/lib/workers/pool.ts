import { checkOptions, invalidArgument, Mono } from '../reactive/index.ts';
import { availableCores } from './cores.ts';
import { type PoolSettings, type PoolStats, TaskQueue } from './task-queue.ts';

/** Chooses the kind of a worker pool, and sets its limits. */
export interface WorkerPoolOptions {
  /**
   * - `'parallel'`, the default: a thread for each core, for computation.
   * - `'elastic'`: up to ten for each core, which end when idle, for libraries that block.
   * - `'single'`: one thread that runs tasks in order and keeps its state.
   */
  readonly kind?: 'parallel' | 'elastic' | 'single' | undefined;
  /** The maximum number of threads. The default depends on `kind`. */
  readonly threads?: number | undefined;
  /** How many tasks may wait in the queue. When the queue is full, a new task fails with 503. 1,000 by default. */
  readonly queueLimit?: number | undefined;
  /** How many milliseconds a task may wait in the queue before it fails with 503. 5,000 by default. */
  readonly queueTimeout?: number | undefined;
  /**
   * How many milliseconds a cancelled task may keep running before its thread is terminated. By default 100 for
   * `'parallel'`, and `Infinity` for the other kinds.
   */
  readonly stopAfter?: number | undefined;
  /**
   * How many milliseconds an idle thread lives. By default 60,000 for `'elastic'`, and `Infinity` for the other kinds.
   */
  readonly idleTimeout?: number | undefined;
  /**
   * The maximum total weight, such as megabytes, of the tasks that run at the same time. Other tasks wait in order. A
   * task that is heavier than this limit runs alone.
   */
  readonly maxWeight?: number | undefined;
  /** Returns the settings for one task: its weight (0 by default) and its own `stopAfter`. */
  readonly describeTask?: PoolSettings['describeTask'] | undefined;
}

type Result<T> = Mono<
  NonNullable<T>,
  unknown extends T ? undefined : [Extract<T, null | undefined | void>] extends [never] ? never : undefined
>;

/**
 * A module's functions, each returning a Mono that runs the function on a thread. If the function returns `null` or
 * `undefined`, the Mono is empty.
 */
export type Threaded<Module> = {
  readonly [Name in keyof Module as Module[Name] extends (...args: never[]) => unknown
    ? Name
    : never]: Module[Name] extends (...args: infer Args) => infer Value
    ? (...args: Args) => Result<Awaited<Value>>
    : never;
};

/** Threads that run the functions of one module. */
export interface WorkerPool<Module> {
  /** The module's functions. Each call gives a Mono, which runs the function on a thread when it is awaited. */
  readonly run: Threaded<Module>;
  /** Returns the current counts of the pool's threads and tasks. `metrics({ pools })` reports these counts. */
  stats(): PoolStats;
  /**
   * Refuses new tasks, waits up to `timeout` milliseconds (10,000 by default) for accepted tasks, and ends the threads.
   */
  close(options?: { readonly timeout?: number }): Promise<void>;
}

const KINDS = {
  parallel: { threads: availableCores, stopAfter: 100, idleTimeout: Infinity },
  elastic: { threads: (): number => availableCores() * 10, stopAfter: Infinity, idleTimeout: 60_000 },
  single: { threads: (): number => 1, stopAfter: Infinity, idleTimeout: Infinity },
};

function checkPoolOptions(options: WorkerPoolOptions): void {
  checkOptions('workerPool', options, [
    'kind',
    'threads',
    'queueLimit',
    'queueTimeout',
    'stopAfter',
    'idleTimeout',
    'maxWeight',
    'describeTask',
  ]);
  const {
    kind = 'parallel',
    threads = 1,
    queueLimit = 0,
    queueTimeout = 0,
    stopAfter = 0,
    idleTimeout = 0,
    maxWeight = 1,
  } = options;
  if (!(maxWeight > 0)) throw invalidArgument('maxWeight must be above 0');
  if (!Object.hasOwn(KINDS, kind)) throw invalidArgument(`kind must be one of ${Object.keys(KINDS).join(', ')}`);
  if (!Number.isInteger(threads) || threads < 1 || (kind === 'single' && threads > 1)) {
    throw invalidArgument('threads must be a positive whole number, and 1 for a single pool');
  }
  if (!Number.isInteger(queueLimit) || queueLimit < 0)
    throw invalidArgument('queueLimit must be a whole number, 0 or more');
  if (![queueTimeout, stopAfter, idleTimeout].every((millis) => millis >= 0))
    throw invalidArgument('queueTimeout, stopAfter and idleTimeout must be 0 or more');
}

function settingsOf(options: WorkerPoolOptions): PoolSettings {
  const usual = KINDS[options.kind ?? 'parallel'];
  const { queueLimit = 1000, queueTimeout = 5000, maxWeight = Infinity, describeTask = () => ({}) } = options;
  const { threads = usual.threads(), stopAfter = usual.stopAfter, idleTimeout = usual.idleTimeout } = options;
  return {
    threads,
    queueLimit,
    queueTimeout,
    stopAfter,
    maxWeight,
    describeTask,
    idleTimeout: idleTimeout >= 2 ** 31 ? Infinity : idleTimeout,
  };
}

/**
 * Runs a module's exported functions on real threads, which start when they are first needed.
 * Arguments and results are copied as `structuredClone` does.
 *
 * An idle pool does not keep the process alive. A task that is cancelled while waiting never runs. If a thread dies,
 * its task fails and the thread is replaced.
 *
 * An error keeps its message, fields, cause and stack. Only built-in errors, `HttpError` and `SluiceError` keep their
 * class, so identify other errors by `name` or `code`.
 *
 * @param module The URL of built JavaScript, such as `import.meta.resolve('#workers/resize')`.
 *
 * @example
 * ```ts
 * import { workerPool } from 'sluice/workers';
 *
 * const pool = workerPool<{ isPrime(candidate: number): boolean }>(import.meta.resolve('#workers/primes'));
 * await pool.run.isPrime(7919);
 * ```
 */
export function workerPool<Module>(module: string | URL, options: WorkerPoolOptions = {}): WorkerPool<Module> {
  const url = String(module);
  if (!url.startsWith('file:'))
    throw invalidArgument(`workerPool takes a file URL, as import.meta.resolve gives, and not ${url}`);
  return poolFor(() => url, options);
}

/** A pool that asks for its module's URL at its first task, because resolving a URL slows start-up. */
export function poolFor<Module>(findUrl: () => string, options: WorkerPoolOptions): WorkerPool<Module> {
  checkPoolOptions(options);
  let url: string | undefined;
  let made: TaskQueue | undefined;
  // The queue is created on first use, because counting cores reads files, which would delay start-up.
  const queue = (): TaskQueue => {
    made ??= new TaskQueue(settingsOf(options));
    return made;
  };
  const functionFor =
    (name: string) =>
    (...args: unknown[]): Mono<unknown> =>
      Mono.create((sink) => {
        url ??= findUrl();
        queue().submit({ module: url, name, args }, sink);
      });
  // The module is never loaded on this thread, so a Proxy accepts any function name.
  const run = new Proxy(
    {},
    { get: (_, name) => (typeof name === 'string' && name !== 'then' ? functionFor(name) : undefined) },
  );
  return {
    run: run as Threaded<Module>,
    stats: () => queue().stats,
    close: async (closing = {}) => {
      checkOptions('close', closing, ['timeout']);
      const { timeout = 10_000 } = closing;
      // A negative timeout is allowed, as a deadline that has passed. NaN is a mistake.
      if (Number.isNaN(Number(timeout)))
        throw invalidArgument(`timeout must be a number of milliseconds, but is ${timeout}`);
      return queue().close(timeout);
    },
  };
}
