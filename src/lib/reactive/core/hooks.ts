import type { Disposable } from './publisher.ts';

type Task = () => void;

const errorHandlers: ((error: unknown) => void)[] = [];
const taskWrappers: ((task: Task) => Task)[] = [];
const debugRequests: true[] = [];
const unclaimed = new WeakSet<Promise<unknown>>();

function install<T>(installed: T[], hook: T): Disposable {
  let active = true;
  installed.push(hook);
  return {
    dispose(): void {
      if (active) installed.splice(installed.lastIndexOf(hook), 1);
      active = false;
    },
  };
}

/** Process-wide hooks for logging and debugging. A hook stays installed until you dispose the returned Disposable. */
export const Hooks = {
  /**
   * Receives errors that no subscriber can receive, which otherwise go to `console.error`. The newest handler is used.
   *
   * Examples are errors without an `onError` callback, and errors after cancellation, except `AbortError`.
   */
  onErrorDropped(handler: (error: unknown) => void): Disposable {
    return install(errorHandlers, handler);
  },

  /** Wraps every task that is given to a scheduler, timers included. */
  onSchedule(wrap: (task: () => void) => () => void): Disposable {
    return install(taskWrappers, wrap);
  },

  /**
   * Makes the stack trace of an error show where each operator was added to the chain. This is slow, because a stack
   * trace is captured for each operator.
   */
  onOperatorDebug(): Disposable {
    return install(debugRequests, true);
  },
};

export function isDebugging(): boolean {
  return debugRequests.length > 0;
}

export function wrapTask(task: Task): Task {
  return taskWrappers.reduce((wrapped, wrap) => unawaited(wrap(wrapped)), task);
}

/**
 * Prints only stack traces. Libraries attach their input to errors as properties, and that input may hold a password.
 */
function printable(error: unknown, causesLeft = 5): string {
  if (!(error instanceof Error)) return Object(error) === error ? '[a thrown object]' : String(error);
  const cause =
    error.cause === undefined || causesLeft === 0 ? '' : `\nCaused by ${printable(error.cause, causesLeft - 1)}`;
  return `${error.stack ?? error}${cause}`;
}

export function dropError(error: unknown): void {
  const handler = errorHandlers.at(-1);
  const complain = (failure: unknown): void =>
    console.error('The onErrorDropped hook failed:', printable(failure), 'while it reported:', printable(error));
  try {
    const result: unknown = handler
      ? handler(error)
      : console.error('An error had no subscriber to go to:', printable(error));
    if (result instanceof Promise) result.catch(complain);
  } catch (failure) {
    complain(failure);
  }
}

/** Reports an error unless it is an AbortError, which is the normal way for cancelled work to end. */
export function dropUnlessAborted(error: unknown): void {
  if ((error as Error | undefined)?.name !== 'AbortError') dropError(error);
}

/** Marks a callback's result as not awaited. If the result is a promise that rejects, the error goes to `dropError`. */
export function unawaited<T>(result: T): T {
  if (result instanceof Promise) result.catch(dropError);
  return result;
}

/**
 * Marks a callback's result as passed downstream. If the result is a promise that rejects, the error goes to
 * `dropError`, unless something has called `claim` on the promise.
 */
export function passedOn<T>(result: T): T {
  if (!(result instanceof Promise)) return result;
  unclaimed.add(result);
  result.catch((error) => setImmediate(() => unclaimed.delete(result) && dropError(error)));
  return result;
}

/** Records that a promise from `passedOn` is awaited, so that its rejection is not reported twice. */
export function claim(value: unknown): void {
  if (value instanceof Promise) unclaimed.delete(value);
}

/** Runs a callback when no subscriber can receive its error. The error goes to `dropError`. */
export function runOrDrop(callback: () => unknown): void {
  try {
    unawaited(callback());
  } catch (error) {
    dropError(error);
  }
}

/**
 * Returns `failure`, with the earlier error `hidden` as its `suppressed` property. If that property cannot be set,
 * `hidden` goes to `dropError`, so that it is not lost.
 */
export function suppressing(failure: unknown, hidden: unknown): unknown {
  const { cause, suppressed } = Object(failure) as { cause?: unknown; suppressed?: unknown };
  if (failure === hidden || cause === hidden || suppressed === hidden) return failure;
  if (failure instanceof Object && Object.isExtensible(failure) && suppressed === undefined)
    return Object.assign(failure, { suppressed: hidden });
  dropError(hidden);
  return failure;
}
