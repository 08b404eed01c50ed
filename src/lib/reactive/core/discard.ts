import { Context } from './context.ts';
import { runOrDrop } from './hooks.ts';

export type Discard = (value: unknown) => void;

/** A linked list of hooks. It is walked in a loop, because a recursive chain can make it too long for the stack. */
interface DiscardHooks extends Discard {
  readonly own: Discard;
  readonly downstream: DiscardHooks | undefined;
}

// The hooks are kept in the Context, so that they also reach inner publishers.
const hookKey = Context.key<DiscardHooks>('doOnDiscard');

/** Adds a hook, which runs before the hooks that are further downstream. */
export function withDiscardHook(context: Context, hook: Discard): Context {
  const runAll: Discard = (value) => {
    for (let each: DiscardHooks | undefined = hooks; each; each = each.downstream)
      runOrDrop(each.own.bind(undefined, value));
  };
  const hooks: DiscardHooks = Object.assign(runAll, { own: hook, downstream: context.get(hookKey) });
  return context.put(hookKey, hooks);
}

export function discardHookOf(context: Context | undefined): Discard | undefined {
  return context?.get(hookKey);
}

/** Passes a dropped value to the `doOnDiscard` hooks. */
export function discard(context: Context | undefined, value: unknown): void {
  context?.get(hookKey)?.(value);
}

export function discardAll(context: Context | undefined, values: Iterable<unknown>): void {
  const hook = discardHookOf(context);
  if (hook) for (const value of values) hook(value);
}

/** Removes the discard hooks, for a publisher that is only a trigger. Its values are not values of the chain. */
export function forSignal(context: Context | undefined): Context | undefined {
  return context?.has(hookKey) ? context.delete(hookKey) : context;
}
