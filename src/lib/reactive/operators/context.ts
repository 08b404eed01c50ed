import { Context, type ContextKey } from '../core/context.ts';
import type { Publisher, Subscriber } from '../core/contract.ts';
import { Relay } from '../core/relay.ts';
import { inOwnContext } from '../core/restore.ts';
import { failed } from '../sources/scalar.ts';

class Rewriting<T> extends Relay<T> {
  constructor(
    downstream: Subscriber<T>,
    override readonly context: Context,
  ) {
    super(inOwnContext(downstream));
  }

  discard(value: T): void {
    this.downstream.discard?.(value);
  }

  override request(count: number): void {
    this.context.run(() => this.upstream.request(count));
  }

  override cancel(): void {
    this.context.run(() => this.upstream.cancel());
  }
}

export function contextWrite<T>(source: Publisher<T>, change: (context: Context) => Context): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      let context: Context;
      try {
        context = change(subscriber.context ?? Context.empty());
      } catch (error) {
        return failed(error).subscribe(subscriber);
      }
      context.run(() => source.subscribe(new Rewriting(subscriber, context)));
    },
  };
}

export function contextCapture<T>(source: Publisher<T>, keys: readonly ContextKey<unknown>[]): Publisher<T> {
  const withStored = (context: Context, key: ContextKey<unknown>): Context => {
    const stored = key.storage?.getStore();
    return stored === undefined || context.has(key) ? context : context.put(key, stored);
  };
  return contextWrite(source, (context) => keys.reduce(withStored, Context.current().putAll(context)).capturing(keys));
}
