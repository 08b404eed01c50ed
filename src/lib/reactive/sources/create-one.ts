import { Context } from '../core/context.ts';
import { discard } from '../core/discard.ts';
import { dropUnlessAborted, runOrDrop } from '../core/hooks.ts';
import type { Publisher, Subscriber, Subscription } from '../core/publisher.ts';
import { scopeWith } from '../core/restore.ts';
import type { Scope } from '../core/scope.ts';
import { addCleanup, type Sink, type SinkCleanup } from './create.ts';

/** The object through which the callback of `Mono.create` delivers its result. */
export interface MonoSink<T> extends Sink {
  /** Completes the Mono with the value. If you pass no argument, the Mono is empty. */
  success(...value: [] | [T]): void;
}

/**
 * The sink and subscription of `Mono.create`. Requests that wait create several of these, so it is a single object and
 * not an Outlet with a queue.
 */
class OneEmitter<T> implements MonoSink<T>, Subscription {
  isCancelled = false;
  private state: 'open' | 'ending' | 'awaiting demand' | 'closed' = 'open';
  private requested = false;
  private value: T | undefined = undefined;
  /** The subscriber's Scope, which is saved while the producer has yet to call back. */
  private scope: Scope | undefined = undefined;
  private cleanups: SinkCleanup[] | undefined = undefined;

  constructor(
    private readonly downstream: Subscriber<T>,
    readonly context: Context,
  ) {}

  /** Saves the Scope when the producer returns without a result, because the result will come from a callback. */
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

  /** Runs the cleanups. Returns `false` if the subscriber cancelled during them. */
  private release(): boolean {
    this.state = 'ending';
    if (this.cleanups !== undefined) for (const cleanup of this.cleanups) this.clean(cleanup);
    return this.state === 'ending';
  }

  private atEnd(cleanup: SinkCleanup): void {
    if (this.state !== 'open') this.clean(cleanup);
    else if (this.cleanups) addCleanup(this.cleanups, cleanup);
    else this.cleanups = [cleanup];
  }

  private clean({ callback, onlyIfCancelled }: SinkCleanup): void {
    if (this.isCancelled || !onlyIfCancelled) runOrDrop(callback);
  }
}

export class CreateOne<T> implements Publisher<T> {
  /**
   * With `isTimer`, no Scope is restored. A timer keeps its own, and restoring would undo what `Hooks.onSchedule` adds.
   */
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
