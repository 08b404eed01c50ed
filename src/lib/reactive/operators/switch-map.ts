import { dropError } from '../core/hooks.ts';
import { Listener } from '../core/inlet.ts';
import { currentLevel, subscribeInside } from '../core/nesting.ts';
import type { Ending } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { skipOrFail } from '../core/relay.ts';
import { Stage } from '../core/stage.ts';
import { attemptOnValue } from '../sources/defer.ts';

class Switching<T, R> extends Stage<T, R> {
  private inner: Listener<R> | undefined = undefined;
  /** The downstream demand that no inner publisher has met yet. */
  private unmet = 0;
  private readonly level = currentLevel();
  private sourceComplete = false;

  constructor(
    downstream: Subscriber<R>,
    private readonly mapper: (value: T) => Publisher<R>,
  ) {
    super(downstream);
  }

  override request(count: number): void {
    this.unmet += count;
    const inner = this.inner;
    super.request(count);
    inner?.request(count);
  }

  protected onValue(value: T): void {
    this.inner?.cancel();
    const inner: Listener<R> = new Listener(
      this.downstream.context,
      (result) => {
        if (this.inner !== inner) return this.discard(result);
        this.unmet--;
        this.emit(result);
      },
      (ending) => this.onInnerEnd(inner, value, ending),
    );
    this.inner = inner;
    if (this.unmet > 0) inner.request(this.unmet);
    subscribeInside(this.level, attemptOnValue(this.mapper, value, this.downstream.context), inner);
  }

  protected override onSourceEnd(ending: Ending): void {
    this.sourceComplete = true;
    if (ending !== 'complete' || this.inner === undefined) this.end(ending);
  }

  protected override onRelease(): void {
    super.onRelease();
    this.inner?.cancel();
  }

  private onInnerEnd(inner: Listener<R>, value: T, ending: Ending): void {
    if (this.inner !== inner) return ending === 'complete' ? undefined : dropError(ending.error);
    this.inner = undefined;
    const carryOn = (): void => (this.sourceComplete ? this.end('complete') : undefined);
    if (ending === 'complete') carryOn();
    else skipOrFail(this.downstream.recover, ending.error, value, carryOn, (error) => this.end({ error }));
  }
}

export function switchMap<T, R>(source: Publisher<T>, mapper: (value: T) => Publisher<R>): Publisher<R> {
  return { subscribe: (subscriber) => new Switching(subscriber, mapper).connect(source, Infinity) };
}
