import { Context } from './context.ts';
import { dropUnlessAborted } from './hooks.ts';
import type { Publisher, Subscriber } from './publisher.ts';

const UNSTARTED = Context.of(Context.key<boolean>('unstarted'), true);

const cancellingSubscriber: Subscriber<unknown> = {
  context: UNSTARTED,
  onSubscribe: (subscription) => subscription.cancel(),
  onNext(): void {},
  onError: dropUnlessAborted,
  onComplete(): void {},
};

/** Subscribes to an unused source and cancels at once, so that a stream behind it is closed. No user callback runs. */
export function cancelUnstarted(source: Publisher<unknown>): void {
  source.subscribe(cancellingSubscriber);
}

const KEPT_FOR_LATER = Context.key<boolean>('kept for later');

/**
 * Marks the Context upstream of a retry, repeat or fallback. Unused sources then stay open, because a later attempt may
 * need them.
 */
export function keepingSources(context: Context | undefined): Context {
  return context === UNSTARTED ? context : (context ?? Context.empty()).put(KEPT_FOR_LATER, true);
}

/** Calls `cancelUnstarted`, unless a downstream operator has marked the Context with `keepingSources`. */
export function cancelUnstartedUnlessKept(source: Publisher<unknown>, context: Context | undefined): void {
  if (!context?.has(KEPT_FOR_LATER)) cancelUnstarted(source);
}

/** Whether this subscription comes from `cancelUnstarted`. If so, a publisher must not start work or call user code. */
export function isCancellingUnstarted({ context }: Pick<Subscriber<never>, 'context'>): boolean {
  return context === UNSTARTED;
}
