import { isAbandoning } from '../core/abandon.ts';
import { Context, type ContextKey } from '../core/context.ts';
import type { Publisher, Subscriber } from '../core/contract.ts';
import { invalidArgument } from '../core/errors.ts';
import { unawaited } from '../core/hooks.ts';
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

  get releaseLate(): Subscriber<T>['releaseLate'] {
    return this.downstream.releaseLate;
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
    const changed = change instanceof Context ? context.putAll(change) : context.apply(change, context);
    if (unawaited(changed) instanceof Promise) throw invalidArgument('The function of contextWrite cannot be async');
    return changed;
  }

  subscribe(subscriber: Subscriber<T>): void {
    if (isAbandoning(subscriber)) return this.above.subscribe(subscriber);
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
