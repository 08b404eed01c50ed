import { Context, type ContextKey } from '../core/context.ts';
import { invalidArgument } from '../core/errors.ts';
import { unawaited } from '../core/hooks.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { inOwnScope } from '../core/restore.ts';
import type { Scope } from '../core/scope.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';
import { failed } from '../sources/scalar.ts';

class Rewriting<T> extends Relay<T> {
  constructor(
    downstream: Subscriber<T>,
    override readonly context: Context,
  ) {
    // The Context that is captured for upstream operators must not leak to downstream operators.
    super(context.restoredKeys === undefined ? downstream : inOwnScope(downstream));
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

function subscribeWith<T>(context: Context, source: Publisher<T>, subscriber: Subscriber<T>): void {
  const rewriting = new Rewriting(subscriber, context);
  context.run(() => source.subscribe(rewriting));
}

type Change = Context | ((context: Context) => Context);

class InContext<T> implements Publisher<T> {
  constructor(
    private readonly source: Publisher<T>,
    private readonly change: Change,
  ) {}

  private upstreamContext(context: Context): Context {
    const { change } = this;
    const changed = change instanceof Context ? context.putAll(change) : context.changedBy(change);
    if (unawaited(changed) instanceof Promise) throw invalidArgument('The function of contextWrite cannot be async');
    return changed;
  }

  subscribe(subscriber: Subscriber<T>): void {
    if (isCancellingUnstarted(subscriber)) return this.source.subscribe(subscriber);
    let context: Context;
    try {
      context = this.upstreamContext(subscriber.context ?? Context.empty());
    } catch (error) {
      return failed(error).subscribe(subscriber);
    }
    subscribeWith(context, this.source, subscriber);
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
  const capture = (context: Context): Context =>
    keys.reduce(withStored, context.owner ? context : Context.current().putAll(context)).capturing(keys);
  return {
    subscribe(subscriber: Subscriber<T>): void {
      if (isCancellingUnstarted(subscriber)) return source.subscribe(subscriber);
      const own = subscriber.context ?? Context.empty();
      subscribeWith(own.apply(capture, own), source, subscriber);
    },
  };
}

class Tied<T> extends Relay<T> {
  private isInside = false;

  constructor(
    downstream: Subscriber<T>,
    private readonly scope: Scope,
    context: Context | undefined,
  ) {
    super(downstream);
    this.context = context ?? this.context;
  }

  override request(count: number): void {
    // A synchronous source gets a nested request for each value. The Scope is already entered then.
    if (this.isInside) return this.upstream.request(count);
    this.isInside = true;
    try {
      this.scope.runInAsyncScope(this.upstream.request, this.upstream, count);
    } finally {
      this.isInside = false;
    }
  }

  override cancel(): void {
    this.scope.runInAsyncScope(this.upstream.cancel, this.upstream);
  }
}

/**
 * Runs subscription, requests and cancellation in `scope`, whichever code calls them. If `context` is given, the source
 * sees it in place of the subscriber's Context.
 */
export function tied<T>(source: Publisher<T>, scope: Scope, context?: Context): Publisher<T> {
  return { subscribe: (subscriber) => scope.run(() => source.subscribe(new Tied(subscriber, scope, context))) };
}
