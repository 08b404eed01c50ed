import { Context } from './context.ts';
import { dropUnlessAborted } from './hooks.ts';
import type { Publisher, Subscriber } from './publisher.ts';

const UNSTARTED = Context.of(Context.key<boolean>('unstarted'), true);

const leaving: Subscriber<unknown> = {
  context: UNSTARTED,
  onSubscribe: (subscription) => subscription.cancel(),
  onNext(): void {},
  onError: dropUnlessAborted,
  onComplete(): void {},
};

/** Cancels a source whose turn never came, so that a stream at its top is closed. No callback of the user's runs for it. */
export function cancelUnstarted(source: Publisher<unknown>): void {
  source.subscribe(leaving);
}

const KEPT_FOR_LATER = Context.key<boolean>('kept for later');

/** The Context above an operator that may subscribe again, or to a fallback, which can still need an untouched source. */
export function keepingSources(context: Context | undefined): Context {
  return context === UNSTARTED ? context : (context ?? Context.empty()).put(KEPT_FOR_LATER, true);
}

/** `cancelUnstarted` for one of several sources, unless an operator below keeps them. */
export function cancelUnstartedUnlessKept(source: Publisher<unknown>, context: Context | undefined): void {
  if (!context?.has(KEPT_FOR_LATER)) cancelUnstarted(source);
}

/** Whatever would start work or call the user at subscription asks this first. */
export function isCancellingUnstarted({ context }: Pick<Subscriber<never>, 'context'>): boolean {
  return context === UNSTARTED;
}
