import { Context } from './context.ts';
import { runOrDrop } from './hooks.ts';

export type Discard = (value: unknown) => void;

// It travels in the Context, so that it reaches inner publishers too.
const hookKey = Context.key<Discard>('doOnDiscard');

/** Adds a hook, which runs before those that are further down. */
export function withDiscardHook(context: Context, hook: Discard): Context {
  const below = context.get(hookKey);
  return context.put(hookKey, (value) => {
    runOrDrop(() => hook(value));
    below?.(value);
  });
}

export function discardHookOf(context: Context | undefined): Discard | undefined {
  return context?.get(hookKey);
}

/** Tells `doOnDiscard` of a value that will go no further. */
export function discard(context: Context | undefined, value: unknown): void {
  context?.get(hookKey)?.(value);
}

export function discardAll(context: Context | undefined, values: Iterable<unknown>): void {
  const hook = discardHookOf(context);
  if (hook) for (const value of values) hook(value);
}

/** The Context for a publisher that only gives a signal, and whose values are no part of the chain. */
export function forSignal(context: Context | undefined): Context | undefined {
  return context?.has(hookKey) ? context.delete(hookKey) : context;
}
