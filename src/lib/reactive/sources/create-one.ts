import { Context } from '../core/context.ts';
import type { Publisher, Subscriber, Subscription } from '../core/contract.ts';
import { discard } from '../core/discard.ts';
import { dropUnlessAborted, runOrDrop } from '../core/hooks.ts';
import { inOwnContext } from '../core/restore.ts';
import { addCleanup, type Cleanup, type Sink } from './create.ts';

/** What `Mono.create` hands to a callback-based producer. */
export interface MonoSink<T> extends Sink {
  /** Completes with the value, or empty when called without one. */
  success(...value: [] | [T]): void;
}

/** Every request that waits passes through a few of these, so it is one object, without the queue of an Outlet. */
class OneEmitter<T> implements MonoSink<T>, Subscription {
  isCancelled = false;
  private state: 'open' | 'ending' | 'awaiting demand' | 'closed' = 'open';
  private requested = false;
  private value: T | undefined = undefined;
  private cleanups: Cleanup[] | undefined = undefined;

  constructor(
    private readonly downstream: Subscriber<T>,
    readonly context: Context,
  ) {}

  success(...value: [] | [T]): void {
    if (this.state !== 'open' || !this.release())
      return value.length === 0 ? undefined : discard(this.context, value[0]);
    if (value.length === 0) return this.downstream.onComplete();
    if (this.requested) return this.deliver(value[0]);
    this.value = value[0];
    this.state = 'awaiting demand';
  }

  error(error: unknown): void {
    if (this.state === 'open' && this.release()) this.downstream.onError(error);
    else dropUnlessAborted(error);
  }

  onCancel(callback: () => void): void {
    this.atEnd({ callback, onlyIfCancelled: true });
  }

  onDispose(callback: () => void): void {
    this.atEnd({ callback, onlyIfCancelled: false });
  }

  request(): void {
    this.requested = true;
    if (this.state === 'awaiting demand') this.deliver(this.value as T);
  }

  cancel(): void {
    if (this.state === 'awaiting demand') discard(this.context, this.value);
    if (this.state === 'open') {
      this.isCancelled = true;
      this.release();
    }
    this.state = 'closed';
  }

  private deliver(value: T): void {
    this.state = 'ending';
    this.downstream.onNext(value);
    if (this.state === 'ending') this.downstream.onComplete();
  }

  /** Runs the cleanups, and says whether the subscriber is still there afterwards. */
  private release(): boolean {
    this.state = 'ending';
    if (this.cleanups !== undefined) for (const cleanup of this.cleanups) this.clean(cleanup);
    return this.state === 'ending';
  }

  private atEnd(cleanup: Cleanup): void {
    if (this.state !== 'open') this.clean(cleanup);
    else if (this.cleanups) addCleanup(this.cleanups, cleanup);
    else this.cleanups = [cleanup];
  }

  private clean({ callback, onlyIfCancelled }: Cleanup): void {
    if (this.isCancelled || !onlyIfCancelled) runOrDrop(callback);
  }
}

export class CreateOne<T> implements Publisher<T> {
  constructor(private readonly produce: (sink: MonoSink<T>) => unknown) {}

  subscribe(subscriber: Subscriber<T>): void {
    const { produce } = this;
    const downstream = inOwnContext(subscriber);
    const emitter = new OneEmitter(downstream, subscriber.context ?? Context.empty());
    downstream.onSubscribe(emitter);
    if (emitter.isCancelled) return;
    try {
      const result = produce(emitter);
      if (result instanceof Promise) result.catch((error) => emitter.error(error));
    } catch (error) {
      emitter.error(error);
    }
  }
}
