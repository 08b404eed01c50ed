import { CONTEXT_OF, type Context } from './context.ts';
import type { Ending } from './outlet.ts';
import type { Recover, Subscriber, Subscription } from './publisher.ts';

/** Values requested ahead from each of several sources. */
export const SMALL_PREFETCH = 32;
/** Values requested ahead from a single source, and the default size of buffers. */
export const LARGE_PREFETCH = 256;
/** The default limit for operators that remember the values that they have emitted, such as `distinct`. */
export const MOST_REMEMBERED = 1_000_000;

/** The upstream end of an operator: a subscriber that can be given demand or cancelled before it is subscribed. */
export abstract class Inlet<T> implements Subscriber<T> {
  private upstream: Subscription | undefined = undefined;
  private earlyDemand = 0;
  private consumedCount = 0;
  private cancelled = false;
  private ended = false;

  constructor(
    readonly context: Context | undefined,
    readonly recover: Recover | undefined,
  ) {}

  get [CONTEXT_OF](): Context | undefined {
    return this.context;
  }

  abstract onNext(value: T): void;

  protected abstract onEnd(ending: Ending): void;

  onSubscribe(subscription: Subscription): void {
    if (this.cancelled) return subscription.cancel();
    this.upstream = subscription;
    if (this.earlyDemand > 0) subscription.request(this.earlyDemand);
  }

  onError(error: unknown): void {
    this.ended = true;
    this.upstream = undefined;
    this.onEnd({ error });
  }

  onComplete(): void {
    this.ended = true;
    this.upstream = undefined;
    this.onEnd('complete');
  }

  request(count: number): void {
    if (this.ended) return;
    if (this.upstream) this.upstream.request(count);
    else this.earlyDemand += count;
  }

  /** Counts one prefetched value as used. When three quarters of `prefetch` are used, it requests that many again. */
  consumed(prefetch: number): void {
    if (++this.consumedCount < prefetch * 0.75) return;
    const count = this.consumedCount;
    this.consumedCount = 0;
    this.request(count);
  }

  cancel(): void {
    if (this.cancelled || this.ended) return;
    this.cancelled = true;
    this.upstream?.cancel();
  }
}

/** An Inlet made of two callbacks. */
export class Listener<T> extends Inlet<T> {
  constructor(
    context: Context | undefined,
    readonly onNext: (value: T) => void,
    protected readonly onEnd: (ending: Ending) => void,
    recover?: Recover,
  ) {
    super(context, recover);
  }
}

/**
 * A Listener for an operator's upstream source. It passes `recover` on, so that `onErrorContinue` applies to that
 * source.
 */
export function sourceListener<T>(
  downstream: Subscriber<never>,
  onNext: (value: T) => void,
  onEnd: (ending: Ending) => void,
): Listener<T> {
  return new Listener(downstream.context, onNext, onEnd, downstream.recover);
}
