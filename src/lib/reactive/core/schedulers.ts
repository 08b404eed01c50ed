import { AsyncLocalStorage } from 'node:async_hooks';
import { runOrDrop, wrapTask } from './hooks.ts';
import type { Disposable } from './publisher.ts';

/** Chooses when a task runs. Tasks always run on the current thread. To use other threads, use `workerPool`. */
export interface Scheduler {
  /**
   * Runs `task` once, no sooner than `delay` milliseconds from now. The delay has no upper limit, and may be
   * `Infinity`.
   */
  schedule(task: () => void, delay?: number): Disposable;
  /** Returns the milliseconds since the Unix epoch. In a virtual-time test, this is the virtual time. */
  now(): number;
}

/** The source of time and timers. A virtual-time test replaces it. */
interface Clock {
  now(): number;
  /** Milliseconds that never go backwards. Only the difference between two readings has a meaning. */
  monotonic(): number;
  setTimer(task: () => void, delay: number): Disposable;
}

// `setTimeout` fires at once for a longer delay.
const LONGEST_TIMEOUT = 2 ** 31 - 1;

const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  setTimer(task: () => void, delay: number): Disposable {
    let timer: NodeJS.Timeout;
    const wait = (left: number): void => {
      timer =
        left > LONGEST_TIMEOUT ? setTimeout(wait, LONGEST_TIMEOUT, left - LONGEST_TIMEOUT) : setTimeout(task, left);
    };
    wait(Math.ceil(delay));
    return { dispose: () => clearTimeout(timer) };
  },
};

// A virtual clock applies only to one test's asynchronous work, so that concurrent tests keep real time.
const virtualClock = new AsyncLocalStorage<Clock>();

export function currentClock(): Clock {
  return virtualClock.getStore() ?? systemClock;
}

/** Milliseconds that never go backwards. In a virtual-time test, this is the virtual time. */
export function monotonicNow(): number {
  return currentClock().monotonic();
}

/** Runs `task`, and all the asynchronous work that it starts, with a virtual clock. */
export function withClock<T>(clock: Clock, task: () => T): T {
  return virtualClock.run(clock, task);
}

// Tasks run through this channel, so that the blocking detector can follow them without being imported here.
const tasks = process.getBuiltinModule('node:diagnostics_channel').channel('sluice.task');

function guarded(task: () => void): () => void {
  const wrapped = wrapTask(task);
  return () => (tasks.hasSubscribers ? tasks.runStores({}, () => runOrDrop(wrapped)) : runOrDrop(wrapped));
}

export function setTimer(clock: Clock, task: () => void, delay: number): Disposable {
  return clock.setTimer(guarded(task), delay);
}

function scheduler(enqueue: (task: () => void) => void): Scheduler {
  return {
    now: () => currentClock().now(),
    schedule(task: () => void, delay = 0): Disposable {
      if (delay > 0) return setTimer(currentClock(), task, delay);
      let pending: (() => void) | undefined = guarded(task);
      enqueue(() => pending?.());
      return {
        dispose(): void {
          pending = undefined;
        },
      };
    },
  };
}

const immediate = scheduler((task) => task());
const microtask = scheduler((task) => queueMicrotask(task));
const eventLoop = scheduler((task) => setImmediate(task));

/** The built-in schedulers, which differ in how soon they run a task. */
export const Schedulers = {
  /** Runs tasks synchronously, on the caller's stack. */
  immediate: (): Scheduler => immediate,
  /** Runs tasks as microtasks: after the running code returns, and before any I/O. */
  microtask: (): Scheduler => microtask,
  /**
   * Runs tasks on the event loop's next turn, after pending I/O. Use this scheduler to let other work run in between.
   */
  eventLoop: (): Scheduler => eventLoop,
};
