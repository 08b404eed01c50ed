import { CONTEXT_OF, type Context } from './context.ts';
import { discard } from './discard.ts';
import { dropError, suppressing } from './hooks.ts';
import { idleSubscription, type Recover, type Subscriber, type Subscription } from './publisher.ts';

/**
 * Passes signals downstream and demand upstream, so that a simple operator overrides only the methods that it changes.
 */
export class Relay<In, Out = In> implements Subscriber<In>, Subscription {
  context: Context | undefined;
  recover: Recover | undefined;
  protected upstream: Subscription = idleSubscription;
  protected done = false;

  constructor(protected readonly downstream: Subscriber<Out>) {
    this.context = downstream.context;
    this.recover = downstream.recover;
  }

  get [CONTEXT_OF](): Context | undefined {
    return this.context;
  }

  onSubscribe(subscription: Subscription): void {
    this.upstream = subscription;
    this.downstream.onSubscribe(this);
  }

  onNext(value: In): void {
    if (!this.done) this.downstream.onNext(value as unknown as Out);
  }

  onError(error: unknown): void {
    if (this.done) return dropError(error);
    this.done = true;
    this.downstream.onError(error);
  }

  onComplete(): void {
    if (this.done) return;
    this.done = true;
    this.downstream.onComplete();
  }

  request(count: number): void {
    this.upstream.request(count);
  }

  cancel(): void {
    this.upstream.cancel();
  }

  protected completeEarly(): void {
    this.upstream.cancel();
    this.onComplete();
  }

  protected fail(error: unknown): void {
    this.upstream.cancel();
    this.onError(error);
  }

  /**
   * Handles a callback that threw on `value`. Under `onErrorContinue` the value is skipped. Otherwise the chain fails.
   */
  protected failOn(value: In, error: unknown): void {
    discard(this.context, value);
    skipOrFail(
      this.recover,
      error,
      value,
      () => this.upstream.request(1),
      (fatal) => this.fail(fatal),
    );
  }
}

export function skipOrFail(
  recover: Recover | undefined,
  error: unknown,
  value: unknown,
  skip: () => void,
  fail: (error: unknown) => void,
): void {
  let recovered: boolean;
  try {
    recovered = recover?.(error, value) ?? false;
  } catch (failure) {
    return fail(suppressing(failure, error));
  }
  if (recovered) skip();
  else fail(error);
}
