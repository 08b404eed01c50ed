import { Context } from './context.ts';
import type { Publisher, Subscriber } from './contract.ts';
import { dropUnlessAborted } from './hooks.ts';

const ABANDONED = Context.of(Context.key<boolean>('abandoned'), true);

const leaving: Subscriber<unknown> = {
  context: ABANDONED,
  onSubscribe: (subscription) => subscription.cancel(),
  onNext(): void {},
  onError: dropUnlessAborted,
  onComplete(): void {},
};

/** Cancels a source whose turn never came, so that a stream at its top is closed. No callback of the user's runs for it. */
export function abandon(source: Publisher<unknown>): void {
  source.subscribe(leaving);
}

/** Whatever would start work or call the user at subscription asks this first. */
export function isAbandoning({ context }: Pick<Subscriber<never>, 'context'>): boolean {
  return context === ABANDONED;
}
