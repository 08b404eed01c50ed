import { Context } from './context.ts';
import { runOrDrop } from './hooks.ts';

export type Discard = (value: unknown) => void;

/** A list, which is walked in a loop, since recursion can make it any length. */
interface Hooks extends Discard {
  readonly own: Discard;
  readonly below: Hooks | undefined;
}

// They travel in the Context, so that they reach inner publishers too.
const hookKey = Context.key<Hooks>('doOnDiscard');

/** Adds a hook, which runs before those that are further down. */
export function withDiscardHook(context: Context, hook: Discard): Context {
  const runAll: Discard = (value) => {
    for (let each: Hooks | undefined = hooks; each; each = each.below) runOrDrop(each.own.bind(undefined, value));
  };
  const hooks: Hooks = Object.assign(runAll, { own: hook, below: context.get(hookKey) });
  return context.put(hookKey, hooks);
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
