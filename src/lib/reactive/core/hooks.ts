import type { Disposable } from './contract.ts';

type Task = () => void;

const errorHandlers: ((error: unknown) => void)[] = [];
const taskWrappers: ((task: Task) => Task)[] = [];
const debugRequests: true[] = [];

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

/** Process-wide hooks for logging and debugging. Each stays until its result is disposed. */
export const Hooks = {
  /** Receives errors that have nowhere to go, in place of `console.error`. The newest handler wins. */
  onErrorDropped(handler: (error: unknown) => void): Disposable {
    return install(errorHandlers, handler);
  },

  /** Wraps every task that is given to a scheduler, timers included. */
  onSchedule(wrap: (task: () => void) => () => void): Disposable {
    return install(taskWrappers, wrap);
  },

  /** Makes errors list where their chain was assembled. It costs a stack trace for each operator. */
  onOperatorDebug(): Disposable {
    return install(debugRequests, true);
  },
};

export function isDebugging(): boolean {
  return debugRequests.length > 0;
}

export function wrapTask(task: Task): Task {
  return taskWrappers.reduce((wrapped, wrap) => wrap(wrapped), task);
}

export function dropError(error: unknown): void {
  const handler = errorHandlers.at(-1);
  try {
    if (handler) handler(error);
    else console.error('An error had no subscriber to go to:', error);
  } catch (failure) {
    console.error('The onErrorDropped hook failed:', failure, 'while it reported:', error);
  }
}

/** Work that was told to stop says so with an AbortError. That is an answer, not a fault. */
export function dropUnlessAborted(error: unknown): void {
  if ((error as Error | undefined)?.name !== 'AbortError') dropError(error);
}

/** Runs a callback whose failure has no subscriber left to tell. */
export function runOrDrop(callback: () => unknown): void {
  try {
    const result = callback();
    if (result instanceof Promise) result.catch(dropError);
  } catch (error) {
    dropError(error);
  }
}
