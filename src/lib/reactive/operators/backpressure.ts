import { checkCount, invalidArgument, overflow } from '../core/errors.ts';
import { unawaited } from '../core/hooks.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Stage } from '../core/stage.ts';

class RateLimiting<T> extends Stage<T> {
  constructor(
    downstream: Subscriber<T>,
    private readonly prefetch: number,
  ) {
    super(downstream);
  }

  protected onValue(value: T): void {
    this.emit(value);
  }

  protected override onDelivered(): void {
    this.source.consumed(this.prefetch);
  }
}

export function limitRate<T>(source: Publisher<T>, prefetch: number): Publisher<T> {
  checkCount('The rate limit', prefetch);
  return { subscribe: (subscriber) => new RateLimiting(subscriber, prefetch).connect(source, prefetch) };
}

/** What a full buffer does with one more value. */
export type OverflowStrategy = 'error' | 'drop-oldest' | 'drop-latest';

const STRATEGIES: readonly OverflowStrategy[] = ['error', 'drop-oldest', 'drop-latest'];

class Absorbing<T> extends Stage<T> {
  constructor(
    downstream: Subscriber<T>,
    private readonly capacity: number,
    private readonly strategy: OverflowStrategy,
    private readonly onDrop: ((value: T) => void) | undefined,
  ) {
    super(downstream);
  }

  protected onValue(value: T): void {
    if (this.wanted > -this.capacity) return this.emit(value);
    let dropped = value;
    if (this.strategy === 'drop-oldest') {
      dropped = this.dropOldest() as T;
      this.emit(value);
    }
    try {
      unawaited(this.onDrop?.(dropped));
    } catch (error) {
      return this.fail(error);
    } finally {
      this.discard(dropped);
    }
    if (this.strategy === 'error') {
      this.end({
        error: overflow(`The subscriber fell more than ${this.capacity} values behind; speed it up, or drop values`),
      });
    }
  }
}

/** Requests all values from the source, and buffers up to `capacity` values that the subscriber has not requested. */
export function absorb<T>(
  source: Publisher<T>,
  capacity: number,
  strategy: OverflowStrategy,
  onDrop?: (value: T) => void,
): Publisher<T> {
  if (!STRATEGIES.includes(strategy))
    throw invalidArgument(`overflow must be one of ${STRATEGIES.join(', ')}, but is ${strategy}`);
  return { subscribe: (subscriber) => new Absorbing(subscriber, capacity, strategy, onDrop).connect(source, Infinity) };
}
