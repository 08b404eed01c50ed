import type { Publisher, Subscriber } from '../core/contract.ts';
import { dropUnlessAborted } from '../core/hooks.ts';
import { Outlet } from '../core/outlet.ts';

class PromiseOutlet<T> extends Outlet<T> {
  controller: AbortController | undefined = undefined;

  constructor(private readonly subscriber: Subscriber<T>) {
    super(subscriber);
  }

  follow(promise: PromiseLike<T> | T, nullishIsEmpty: boolean): void {
    Promise.resolve(promise).then(
      (value) => {
        this.controller = undefined;
        if (nullishIsEmpty && (value === undefined || value === null)) this.end('complete');
        else if (this.open) this.emitLast(value);
        else this.subscriber.discard?.(value);
      },
      (error: unknown) => this.reject(error),
    );
  }

  reject(error: unknown): void {
    this.controller = undefined;
    if (this.open) this.end({ error });
    else dropUnlessAborted(error);
  }

  protected override onRelease(): void {
    this.controller?.abort();
  }
}

/** A promise that already exists. Whatever it gives is a value, `undefined` too. */
export function settled<T>(promise: PromiseLike<T>): Publisher<T> {
  // It may fail before its turn comes, which would end the process. Its subscriber still gets the error.
  if (promise instanceof Promise) promise.catch(() => {});
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const outlet = new PromiseOutlet(subscriber);
      outlet.start();
      outlet.follow(promise, false);
    },
  };
}

export function fromPromise<T>(start: (signal: AbortSignal) => PromiseLike<T>): Publisher<NonNullable<T>> {
  return {
    subscribe(subscriber: Subscriber<NonNullable<T>>): void {
      const outlet = new PromiseOutlet(subscriber as Subscriber<T>);
      if (!outlet.start()) return;
      outlet.controller = new AbortController();
      try {
        outlet.follow(start(outlet.controller.signal), true);
      } catch (error) {
        outlet.reject(error);
      }
    },
  };
}
