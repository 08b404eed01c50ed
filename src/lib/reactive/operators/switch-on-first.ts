import { discard } from '../core/discard.ts';
import { SluiceError } from '../core/errors.ts';
import { dropUnlessAborted } from '../core/hooks.ts';
import { Inlet } from '../core/inlet.ts';
import { type Ending, Outlet } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Sequencer } from '../core/sequencer.ts';
import { attempt } from '../sources/defer.ts';
import { failed } from '../sources/scalar.ts';

/** The first signal of a Flux, which is a value, completion or an error. */
export type FirstSignal<T> =
  | { readonly type: 'next'; readonly hasValue: true; readonly value: T; readonly error?: undefined }
  | {
      readonly type: 'complete' | 'error';
      readonly hasValue: false;
      readonly value?: undefined;
      readonly error?: unknown;
    };

class Replaying<T> extends Outlet<T> {
  /** The first value was already requested from the source, so the first request is reduced by one. */
  private credit = 1;

  constructor(
    downstream: Subscriber<T>,
    private readonly source: Inlet<T>,
  ) {
    super(downstream);
  }

  protected override onRequest(count: number): void {
    const more = count - this.credit;
    this.credit = 0;
    if (more > 0) this.source.request(more);
  }

  protected override onRelease(): void {
    this.source.cancel();
  }
}

/** Reads the first signal, and then publishes the whole sequence, including that signal, to one subscriber. */
class FirstReader<T> extends Inlet<T> implements Publisher<T> {
  private first: FirstSignal<T> | undefined = undefined;
  private ending: Ending | undefined = undefined;
  private outlet: Replaying<T> | undefined = undefined;
  private isClosed = false;

  constructor(
    downstream: Subscriber<never>,
    private readonly onFirst: (signal: FirstSignal<T>) => void,
  ) {
    super(downstream.context, downstream.recover);
  }

  onNext(value: T): void {
    if (this.outlet) return this.outlet.emit(value);
    this.first = { type: 'next', hasValue: true, value };
    this.onFirst(this.first);
  }

  subscribe(subscriber: Subscriber<T>): void {
    if (this.outlet || this.isClosed) {
      const message = 'The Flux of switchOnFirst takes one subscriber; share() it for more';
      return failed(new SluiceError('SLUICE_ALREADY_SUBSCRIBED', message)).subscribe(subscriber);
    }
    const outlet = new Replaying(subscriber, this);
    this.outlet = outlet;
    if (this.first?.hasValue) outlet.emit(this.first.value);
    outlet.start();
    if (this.ending) outlet.end(this.ending);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.cancel();
    if (this.outlet || !this.first?.hasValue) return;
    discard(this.context, this.first.value);
    if (typeof this.ending === 'object') dropUnlessAborted(this.ending.error);
  }

  protected onEnd(ending: Ending): void {
    if (this.outlet) return this.outlet.end(ending);
    this.ending = ending;
    if (this.first || this.isClosed) return;
    this.first =
      ending === 'complete' ? { type: ending, hasValue: false } : { type: 'error', hasValue: false, ...ending };
    this.onFirst(this.first);
  }
}

type Transform<T, R> = (first: FirstSignal<T>, whole: Publisher<T>) => Publisher<R>;

class SwitchingOnFirst<T, R> extends Sequencer<R> {
  readonly reader: FirstReader<T>;

  constructor(downstream: Subscriber<R>, transform: Transform<T, R>) {
    super(downstream);
    this.reader = new FirstReader(downstream, (first) =>
      this.subscribeTo(attempt((whole) => transform(first, whole), this.reader)),
    );
  }

  override onError(error: unknown): void {
    this.reader.close();
    super.onError(error);
  }

  override onComplete(): void {
    this.reader.close();
    super.onComplete();
  }

  override cancel(): void {
    super.cancel();
    this.reader.close();
  }
}

export function switchOnFirst<T, R>(source: Publisher<T>, transform: Transform<T, R>): Publisher<R> {
  return {
    subscribe(subscriber: Subscriber<R>): void {
      const switching = new SwitchingOnFirst(subscriber, transform);
      switching.reader.request(1);
      subscriber.onSubscribe(switching);
      source.subscribe(switching.reader);
    },
  };
}
