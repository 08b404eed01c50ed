import { SluiceError } from './errors.ts';
import { dropError, dropUnlessAborted, unawaited } from './hooks.ts';
import type { Ending } from './outlet.ts';
import type { Subscription } from './publisher.ts';
import { Relay } from './relay.ts';

/**
 * Stands between a chain and a subscriber from outside the library. Operators trust each other, so only this class
 * validates demand and catches what a subscriber throws.
 */
export class Boundary<T> extends Relay<T> {
  private delivering = false;
  private postponed: Ending | undefined = undefined;

  override onSubscribe(subscription: Subscription): void {
    try {
      this.upstream = subscription;
      this.watch(this.downstream.onSubscribe(this));
    } catch (error) {
      this.fail(error);
    }
  }

  override onNext(value: T): void {
    if (this.done) return;
    this.delivering = true;
    try {
      this.watch(this.downstream.onNext(value));
    } catch (error) {
      this.fail(error);
    }
    this.delivering = false;
    if (this.postponed !== undefined) this.signal(this.postponed);
  }

  override onError(error: unknown): void {
    if (this.done) dropUnlessAborted(error);
    else this.finish({ error });
  }

  override onComplete(): void {
    if (!this.done) this.finish('complete');
  }

  override request(count: number): void {
    if (this.done) return;
    if (count >= Number.MAX_SAFE_INTEGER) this.upstream.request(Infinity);
    else if (Number.isInteger(count) && count > 0) this.upstream.request(count);
    else this.fail(new SluiceError('SLUICE_INVALID_DEMAND', `request() takes a positive whole number, not ${count}`));
  }

  override cancel(): void {
    if (this.done) return;
    this.done = true;
    this.upstream.cancel();
  }

  private watch(result: unknown): void {
    if (result instanceof Promise) result.catch((error) => this.fail(error));
  }

  private finish(ending: Ending): void {
    this.done = true;
    if (this.delivering) this.postponed = ending;
    else this.signal(ending);
  }

  private signal(ending: Ending): void {
    this.postponed = undefined;
    try {
      unawaited(ending === 'complete' ? this.downstream.onComplete() : this.downstream.onError(ending.error));
    } catch (error) {
      dropError(error);
    }
  }
}
