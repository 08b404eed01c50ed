import { Context } from '../core/context.ts';
import { discard } from '../core/discard.ts';
import { dropUnlessAborted, runOrDrop } from '../core/hooks.ts';
import type { Publisher, Subscriber, Subscription } from '../core/publisher.ts';
import { scopeWith } from '../core/restore.ts';
import type { Scope } from '../core/scope.ts';
import { addCleanup, type Cleanup, type Sink } from './create.ts';

/** The object through which the callback of `Mono.create` delivers its result. */
export interface MonoSink<T> extends Sink {
  /** Completes the Mono with the value. If you pass no argument, the Mono is empty. */
  success(...value: [] | [T]): void;
}

/** Every request that waits passes through a few of these, so it is one object, without the queue of an Outlet. */
class OneEmitter<T> implements MonoSink<T>, Subscription {
  isCancelled = false;
  private state: 'open' | 'ending' | 'awaiting demand' | 'closed' = 'open';
  private requested = false;
  private value: T | undefined = undefined;
  /** Set while it waits for a producer that will call back. */
  private scope: Scope | undefined = undefined;
  private cleanups: Cleanup[] | undefined = undefined;

  constructor(
    private readonly downstream: Subscriber<T>,
    readonly context: Context,
  ) {}

  /** The producer has returned. Whatever settles it now does so from a callback. */
  wait(): void {
    if (this.state === 'open') this.scope = scopeWith(this.context);
  }

  success(...value: [] | [T]): void {
    if (this.scope) return this.takeScope().run(() => this.success(...value));
    if (this.state !== 'open' || !this.release())
      return value.length === 0 ? undefined : discard(this.context, value[0]);
    if (value.length === 0) return this.downstream.onComplete();
    if (this.requested) return this.deliver(value[0]);
    this.value = value[0];
    this.state = 'awaiting demand';
  }

  error(error: unknown): void {
    if (this.scope) return this.takeScope().run(() => this.error(error));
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

  private takeScope(): Scope {
    const scope = this.scope as Scope;
    this.scope = undefined;
    return scope;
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
  /** A timer keeps its Scope by itself, and `Hooks.onSchedule` may add to that. */
  constructor(
    private readonly produce: (sink: MonoSink<T>) => unknown,
    private readonly isTimer = false,
  ) {}

  subscribe(subscriber: Subscriber<T>): void {
    const { produce } = this;
    const emitter = new OneEmitter(subscriber, subscriber.context ?? Context.empty());
    subscriber.onSubscribe(emitter);
    if (emitter.isCancelled) return;
    try {
      const result = emitter.context.apply(produce, emitter);
      if (!this.isTimer) emitter.wait();
      if (result instanceof Promise) result.catch((error) => emitter.error(error));
    } catch (error) {
      emitter.error(error);
    }
  }
}
