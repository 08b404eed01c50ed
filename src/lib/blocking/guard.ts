import { AsyncLocalStorage } from 'node:async_hooks';
import type { ServerRequest } from '../routing/index.ts';

/**
 * The request or scheduled task that the running code belongs to. Code with no Activity, such as start-up, is not
 * checked.
 */
export type Activity = { readonly request: ServerRequest } | 'task' | 'allowed';

export type Inspect = (
  operation: string,
  args: readonly unknown[],
  activity: Exclude<Activity, 'allowed'>,
  callee: object,
) => void;

// This state is global because the patched functions are global. A worker thread has its own copy, and no detector.
export const activity: AsyncLocalStorage<Activity> = new AsyncLocalStorage();
/** One entry for each installed detector. Only the newest detector is asked. */
export const inspectors: Inspect[] = [];
let inGuardedCall = false;

type AnyFunction = (...args: never[]) => unknown;

/** Wraps `original` so that the detector inspects each call first. The wrapper keeps the properties of `original`. */
export function guarded<F extends AnyFunction>(operation: string, original: F): F {
  const apply = (target: F, self: unknown, args: unknown[]): unknown => {
    const current = activity.getStore();
    const inspect = inspectors.at(-1);
    // A blocking function often calls other blocking functions, so only the outermost call is reported.
    if (inGuardedCall || inspect === undefined || current === undefined || current === 'allowed')
      return Reflect.apply(target, self, args);
    inGuardedCall = true;
    try {
      inspect(operation, args, current, apply);
      return Reflect.apply(target, self, args);
    } finally {
      inGuardedCall = false;
    }
  };
  return new Proxy(original, { apply });
}

/** Runs `section` without blocking detection. This also covers everything that `section` awaits or schedules. */
export function allowBlocking<T>(section: () => T): T {
  return inspectors.length === 0 ? section() : activity.run('allowed', section);
}

/** Wraps your function so that the detector treats it as blocking. Without a detector, it behaves like the original. */
export function markAsBlocking<F extends AnyFunction>(
  original: F,
  name: string = original.name || 'A marked function',
): F {
  return guarded(name, original);
}
