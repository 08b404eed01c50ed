import { type Discard, discardHookOf } from '../core/discard.ts';
import { claim, dropUnlessAborted } from '../core/hooks.ts';
import { Outlet } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Scope } from '../core/scope.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';

/**
 * The callbacks that are attached to a promise. A promise cannot remove a callback, so it holds this object, which can
 * drop cancelled subscribers. After a cancellation, later subscribers join the same Reaction, so that a long-lived
 * promise does not collect callbacks.
 */
class Reaction<T> {
  private first: Follower<T> | undefined;
  /** The later subscribers, each with the Scope in which it must get the result. */
  private joined: Map<Follower<T>, Scope> | undefined = undefined;
  private lateReleasers: Set<Discard> | undefined = undefined;
  private isSettled = false;

  constructor(
    private readonly promise: Promise<T>,
    first: Follower<T>,
  ) {
    this.first = first;
    promise.then(this.onValue.bind(this), this.onError.bind(this));
  }

  join(follower: Follower<T>): this {
    this.joined ??= new Map();
    this.joined.set(follower, new Scope());
    return this;
  }

  leave(follower: Follower<T>, releaseLate: Discard | undefined): void {
    if (follower === this.first) this.first = undefined;
    else this.joined?.delete(follower);
    if (releaseLate) this.lateReleasers = (this.lateReleasers ?? new Set<Discard>()).add(releaseLate);
    if (!this.isSettled && !outlived.has(this.promise)) outlived.set(this.promise, this as Reaction<unknown>);
  }

  private onValue(value: T): void {
    this.settle((follower) => follower.succeed(value));
    if (this.lateReleasers) for (const release of this.lateReleasers) release(value);
  }

  private onError(error: unknown): void {
    if (!this.first && !this.joined?.size) dropUnlessAborted(error);
    this.settle((follower) => follower.reject(error));
  }

  private settle(tell: (follower: Follower<T>) => void): void {
    this.isSettled = true;
    if (outlived.get(this.promise) === this) outlived.delete(this.promise);
    if (this.first) tell(this.first);
    if (this.joined) for (const [follower, scope] of this.joined) scope.runInAsyncScope(tell, undefined, follower);
  }
}

/** The Reaction of each pending promise that has had a subscriber cancel. */
const outlived = new WeakMap<object, Reaction<unknown>>();

class Follower<T> extends Outlet<T> {
  controller: AbortController | undefined = undefined;
  private reaction: Reaction<T> | undefined = undefined;

  constructor(
    subscriber: Subscriber<T>,
    private readonly nullishIsEmpty: boolean,
  ) {
    super(subscriber);
  }

  follow(given: PromiseLike<T> | T): void {
    const promise = Promise.resolve(given) as Promise<T>;
    claim(promise);
    this.reaction = (outlived.get(promise) as Reaction<T> | undefined)?.join(this) ?? new Reaction(promise, this);
    if (!this.open) this.onRelease();
  }

  succeed(value: T): void {
    this.controller = this.reaction = undefined;
    if (this.nullishIsEmpty && (value === undefined || value === null)) this.end('complete');
    else this.emitLast(value);
  }

  reject(error: unknown): void {
    this.controller = this.reaction = undefined;
    if (this.open) this.end({ error });
    else dropUnlessAborted(error);
  }

  protected override onRelease(): void {
    this.reaction?.leave(this, this.downstream.releaseLate ?? discardHookOf(this.downstream.context));
    this.controller?.abort();
  }
}

const ignore = (): void => {};

/**
 * Publishes the result of an existing promise. `null` and `undefined` are values too, unless `nullishIsEmpty` is set.
 */
export function settled<T>(promise: PromiseLike<T>, nullishIsEmpty = false): Publisher<T> {
  // A rejection before subscription would be unhandled and end the process. The subscriber still gets the error.
  if (promise instanceof Promise && !outlived.has(promise)) promise.catch(ignore);
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const follower = new Follower(subscriber, nullishIsEmpty);
      follower.start();
      if (!isCancellingUnstarted(subscriber)) follower.follow(promise);
    },
  };
}

export function fromPromise<T>(start: (signal: AbortSignal) => PromiseLike<T>): Publisher<NonNullable<T>> {
  return {
    subscribe(subscriber: Subscriber<NonNullable<T>>): void {
      const follower = new Follower(subscriber as Subscriber<T>, true);
      if (!follower.start()) return;
      follower.controller = new AbortController();
      try {
        follower.follow(start(follower.controller.signal));
      } catch (error) {
        follower.reject(error);
      }
    },
  };
}
