import { dropError, runOrDrop, unawaited } from '../core/hooks.ts';
import type { Publisher, Subscriber, Subscription } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';

/** Tells the callback of `doFinally` how the sequence ended. */
export type SignalType = 'complete' | 'error' | 'cancel';

interface Taps<T> {
  readonly subscribe?: () => void;
  readonly request?: (count: number) => void;
  readonly next?: (value: T) => void;
  readonly error?: (error: unknown) => void;
  readonly complete?: () => void;
  readonly cancel?: () => void;
  readonly finally?: (signal: SignalType) => void;
}

class Peeking<T> extends Relay<T> {
  private finished = false;

  constructor(
    downstream: Subscriber<T>,
    private readonly taps: Taps<T>,
  ) {
    super(downstream);
  }

  override onSubscribe(subscription: Subscription): void {
    try {
      unawaited(this.taps.subscribe?.());
    } catch (error) {
      subscription.cancel();
      this.downstream.onSubscribe(this);
      return this.onError(error);
    }
    super.onSubscribe(subscription);
  }

  override onNext(value: T): void {
    if (this.done) return;
    try {
      unawaited(this.taps.next?.(value));
    } catch (error) {
      return this.failOn(value, error);
    }
    this.downstream.onNext(value);
  }

  override onError(error: unknown): void {
    if (this.done || this.finished) return super.onError(error);
    let passed = error;
    try {
      unawaited(this.taps.error?.(error));
    } catch (failure) {
      if (failure !== error) dropError(error);
      passed = failure;
    }
    super.onError(passed);
    this.finish('error');
  }

  override onComplete(): void {
    if (this.done || this.finished) return;
    try {
      unawaited(this.taps.complete?.());
    } catch (error) {
      super.onError(error);
      return this.finish('error');
    }
    super.onComplete();
    this.finish('complete');
  }

  get releaseLate(): Subscriber<T>['releaseLate'] {
    return this.downstream.releaseLate;
  }

  override request(count: number): void {
    const { request } = this.taps;
    if (request) runOrDrop(() => request(count));
    this.upstream.request(count);
  }

  override cancel(): void {
    if (this.done || this.finished) return;
    this.finished = true;
    if (this.taps.cancel) runOrDrop(this.taps.cancel);
    this.upstream.cancel();
    this.runFinally('cancel');
  }

  private finish(signal: SignalType): void {
    if (this.finished) return;
    this.finished = true;
    this.runFinally(signal);
  }

  private runFinally(signal: SignalType): void {
    const callback = this.taps.finally;
    if (callback) runOrDrop(() => callback(signal));
  }
}

export function peek<T>(source: Publisher<T>, taps: Taps<T>): Publisher<T> {
  return {
    subscribe: (subscriber) =>
      source.subscribe(isCancellingUnstarted(subscriber) ? subscriber : new Peeking(subscriber, taps)),
  };
}

export function log<T>(
  source: Publisher<T>,
  label: string,
  write: (line: string, ...value: unknown[]) => void,
): Publisher<T> {
  return peek(source, {
    subscribe: () => write(`${label} onSubscribe`),
    request: (count) => write(`${label} request`, count),
    next: (value) => write(`${label} onNext`, value),
    error: (error) => write(`${label} onError`, error),
    complete: () => write(`${label} onComplete`),
    cancel: () => write(`${label} cancel`),
  });
}
