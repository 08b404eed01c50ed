import { invalidArgument } from '../core/errors.ts';
import { unawaited } from '../core/hooks.ts';
import { Facade } from '../sources/from.ts';

/**
 * Takes the result of a callback that must answer at once. A promise, Mono or Flux is refused, because it would count
 * as `true` whatever it gives later.
 *
 * @param callback Names the callback, for the message.
 * @param advice Says what to use for asynchronous work.
 */
export function immediate<T>(result: T, callback: string, advice: string): T {
  if (typeof result !== 'object' || result === null) return result;
  if (!(result instanceof Facade) && typeof (result as { then?: unknown }).then !== 'function') return result;
  unawaited(result);
  throw invalidArgument(`${callback} must answer at once, but returned a promise, Mono or Flux; ${advice}`);
}

/** Checks that a key function did not return a promise, Mono or Flux, unless the key is the value itself. */
export function immediateKey<K>(key: K, value: unknown, callback: string): K {
  return key === value ? key : immediate(key, callback, 'find the key in concatMap first');
}
