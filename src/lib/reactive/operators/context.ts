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

type Change = Context | ((context: Context) => Context);

class InContext<T> implements Publisher<T> {
  constructor(
    readonly above: Publisher<T>,
    private readonly change: Change,
  ) {}

  contextAbove(context: Context): Context {
    const { change } = this;
    return change instanceof Context ? context.putAll(change) : context.apply(change, context);
  }

  subscribe(subscriber: Subscriber<T>): void {
    let context: Context;
    try {
      context = this.contextAbove(subscriber.context ?? Context.empty());
    } catch (error) {
      return failed(error).subscribe(subscriber);
    }
    context.run(() => this.above.subscribe(new Rewriting(subscriber, context)));
  }
}

export function contextWrite<T>(source: Publisher<T>, change: Change): Publisher<T> {
  return new InContext(source, change);
}

function withStored(context: Context, key: ContextKey<unknown>): Context {
  const stored = key.storage?.getStore();
  return stored === undefined || context.has(key) ? context : context.put(key, stored);
}

export function contextCapture<T>(source: Publisher<T>, keys: readonly ContextKey<unknown>[]): Publisher<T> {
  return contextWrite(source, (context) => keys.reduce(withStored, Context.current().putAll(context)).capturing(keys));
}
