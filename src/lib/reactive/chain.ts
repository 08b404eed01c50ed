import { subscribeWith, toAsyncIterator } from './consume.ts';
import { Boundary } from './core/boundary.ts';
import { Context, type ContextKey } from './core/context.ts';
import { withDiscardHook } from './core/discard.ts';
import { SluiceError } from './core/errors.ts';
import { isDebugging } from './core/hooks.ts';
import { LARGE_PREFETCH } from './core/inlet.ts';
import type { Disposable, Publisher, Subscriber } from './core/publisher.ts';
import type { Scheduler } from './core/schedulers.ts';
import { contextCapture, contextWrite } from './operators/context.ts';
import { type ErrorFilter, matchesError, onErrorResume } from './operators/fallback.ts';
import { immediate } from './operators/immediate.ts';
import { log, peek, type SignalType } from './operators/peek.ts';
import { retry } from './operators/resubscribe.ts';
import { publishOn, subscribeOn } from './operators/scheduling.ts';
import { checkpoint, traceAssembly } from './operators/trace.ts';
import type { Retry } from './retry.ts';
import { Facade } from './sources/from.ts';
import { failed } from './sources/scalar.ts';

/** The arguments of an error operator: a handler, with an optional error class or test before it. */
export type Filtered<Handler, E> = [handler: Handler] | [only: ErrorFilter<E>, handler: Handler];

/** Splits the arguments of an error operator into a test and the handler. */
export function splitFiltered<Handler, E>(args: Filtered<Handler, E>): [(error: unknown) => error is E, Handler] {
  const only = args.length === 2 ? args[0] : undefined;
  return [(error): error is E => matchesError(only, error), args.length === 2 ? args[1] : args[0]];
}

/** What Mono and Flux have in common: subscribing, and the operators that keep the type as it is. */
export abstract class Chain<T> extends Facade<T> implements Publisher<T>, AsyncIterable<T> {
  /** @internal */
  constructor(publisher: Publisher<T>) {
    super(isDebugging() ? traceAssembly(publisher, new.target) : publisher);
  }

  /** @internal */
  protected abstract derive(publisher: Publisher<T>): this;

  /** Starts the chain with unlimited demand. An error with no `onError` goes to `Hooks.onErrorDropped`. */
  subscribe(onNext?: (value: T) => unknown, onError?: (error: unknown) => void, onComplete?: () => void): Disposable;
  /**
   * Starts the chain for a subscriber that requests values itself.
   *
   * The subscriber calls `request` on the subscription that `onSubscribe` receives, with a positive integer or
   * `Infinity`. Any other amount is an error.
   */
  subscribe(subscriber: Subscriber<T>): void;
  subscribe(
    first?: Subscriber<T> | ((value: T) => unknown),
    onError?: (error: unknown) => void,
    onComplete?: () => void,
  ): Disposable | undefined {
    if (typeof first !== 'object' || first === null) {
      return subscribeWith(this.publisher, Context.current(), first ?? undefined, onError ?? undefined, onComplete);
    }
    const boundary = new Boundary(first);
    boundary.context ??= Context.current();
    this.publisher.subscribe(boundary);
    return undefined;
  }

  /**
   * Lets you read the values with `for await`. The loop requests one value at a time. Leaving the loop cancels the
   * subscription.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return toAsyncIterator(this.publisher, Context.current());
  }

  /** @internal Without this method, JSON would hold the chain's private fields in place of its values. */
  toJSON(): never {
    throw new SluiceError('SLUICE_NOT_ENCODABLE', 'A Mono or Flux has no JSON form; await it, or give it to body()');
  }

  /** Passes this chain to `transformer`, and returns the result. Use this method to reuse a group of operators. */
  transform<R>(transformer: (chain: this) => R): R {
    return transformer(this);
  }

  /** Replaces an error with the error that `mapper` returns. */
  onErrorMap(mapper: (error: unknown) => unknown): this;
  onErrorMap<E>(only: ErrorFilter<E>, mapper: (error: E) => unknown): this;
  onErrorMap<E>(...args: Filtered<(error: E) => unknown, E>): this {
    const [applies, mapper] = splitFiltered(args);
    const mapped = (error: E): unknown => immediate(mapper(error), 'The function of onErrorMap', 'use onErrorResume');
    return this.derive(onErrorResume(this.publisher, (error) => failed(applies(error) ? mapped(error) : error)));
  }

  /** Subscribes again after an error, up to `times` more times, and then passes the last error on. */
  retry(times = Infinity): this {
    return this.derive(retry(this.publisher, times));
  }

  /** Subscribes again after an error, following a policy from `Retry.backoff` or `Retry.fixedDelay`. */
  retryWhen(policy: Retry): this {
    return this.derive(policy.applyTo(this.publisher));
  }

  /** Runs the later operators in tasks of the scheduler. Each task delivers at most `prefetch` values. */
  publishOn(scheduler: Scheduler, prefetch: number = LARGE_PREFETCH): this {
    return this.derive(publishOn(this.publisher, scheduler, prefetch));
  }

  /** Subscribes to the source, and requests values from it, in tasks of the scheduler. */
  subscribeOn(scheduler: Scheduler): this {
    return this.derive(subscribeOn(this.publisher, scheduler));
  }

  /** Calls `callback` for each subscriber, before any value is requested. If `callback` throws, the chain fails. */
  doOnSubscribe(callback: () => void): this {
    return this.derive(peek(this.publisher, { subscribe: callback }));
  }

  /** Calls `callback` with each demand that is requested from upstream, including `Infinity`. */
  doOnRequest(callback: (count: number) => void): this {
    return this.derive(peek(this.publisher, { request: callback }));
  }

  /** Calls `callback` with each value. A promise from the callback is not awaited. To wait for it, use `concatMap`. */
  doOnNext(callback: (value: T) => void): this {
    return this.derive(peek(this.publisher, { next: callback }));
  }

  /** Calls `callback` with an error, and then passes the error on. To handle the error, use `onErrorResume`. */
  doOnError(callback: (error: unknown) => void): this;
  doOnError<E>(only: ErrorFilter<E>, callback: (error: E) => void): this;
  doOnError<E>(...args: Filtered<(error: E) => void, E>): this {
    const [applies, callback] = splitFiltered(args);
    return this.derive(peek(this.publisher, { error: (error) => (applies(error) ? callback(error) : undefined) }));
  }

  /** Calls `callback` before completion is passed on. It is not called after an error or cancellation. */
  doOnComplete(callback: () => void): this {
    return this.derive(peek(this.publisher, { complete: callback }));
  }

  /** Calls `callback` if the subscriber cancels before the end, for example when a client disconnects. */
  doOnCancel(callback: () => void): this {
    return this.derive(peek(this.publisher, { cancel: callback }));
  }

  /** Calls `callback` before completion or an error is passed on. It is not called on cancellation. */
  doOnTerminate(callback: () => void): this {
    return this.derive(peek(this.publisher, { complete: callback, error: () => callback() }));
  }

  /** Calls `callback` once, after completion, an error or cancellation has been passed on. */
  doFinally(callback: (signal: SignalType) => void): this {
    return this.derive(peek(this.publisher, { finally: callback }));
  }

  /**
   * Calls `callback` with each value that an earlier operator discards, so that you can release the value's resources.
   * A value is discarded if it is filtered out, overflows a buffer, or is still waiting when the chain is cancelled or
   * fails. The values can come from any earlier operator, so check their type.
   *
   * Values in `cache` or a replay sink are not discarded.
   */
  doOnDiscard(callback: (value: unknown) => void): this {
    return this.contextWrite((context) => withDiscardHook(context, callback));
  }

  /** Prints every signal that passes this point. */
  log(label = 'sluice', write: (line: string, ...value: unknown[]) => void = console.log): this {
    return this.derive(log(this.publisher, label, write));
  }

  /** Adds the label and the location of this call to the stack trace of any error that passes this point. */
  checkpoint(label: string): this {
    return this.derive(checkpoint(this.publisher, label, Chain.prototype.checkpoint));
  }

  /**
   * Changes the Context that the earlier operators in the chain see.
   *
   * An awaited Mono starts with an empty Context. `contextWrite(() => Context.empty())` clears the Context for the
   * earlier operators.
   */
  contextWrite(change: Context | ((context: Context) => Context)): this {
    return this.derive(contextWrite(this.publisher, change));
  }

  /**
   * Makes `Context.current()` work in the earlier operators, and makes Monos that are awaited there inherit the
   * Context. Each given key is read from its AsyncLocalStorage at subscription, and restored for the callbacks of those
   * operators.
   */
  contextCapture(...keys: readonly ContextKey<unknown>[]): this {
    return this.derive(contextCapture(this.publisher, keys));
  }
}
