import { discard, discardHookOf } from '../core/discard.ts';
import { passedOn } from '../core/hooks.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { RecordingSink, type SynchronousSink } from '../core/synchronous-sink.ts';
import { immediate } from './immediate.ts';

class Mapping<T, R> extends Relay<T, R> {
  constructor(
    downstream: Subscriber<R>,
    private readonly mapper: (value: T) => R,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    if (this.done) return;
    let result: R;
    try {
      result = this.mapper(value);
    } catch (error) {
      return this.failOn(value, error);
    }
    this.downstream.onNext(typeof result === 'object' ? passedOn(result) : result);
  }
}

class Mapped<R> implements Publisher<R> {
  constructor(
    private readonly source: Publisher<unknown>,
    private readonly mapper: (value: unknown) => R,
  ) {}

  subscribe(subscriber: Subscriber<R>): void {
    this.source.subscribe(new Mapping(subscriber, this.mapper));
  }
}

export function map<T, R>(source: Publisher<T>, mapper: (value: T) => R): Publisher<R> {
  return new Mapped(source, mapper as (value: unknown) => R);
}

class Filtering<T> extends Relay<T> {
  private unbounded = false;
  private readonly discard = discardHookOf(this.context);

  constructor(
    downstream: Subscriber<T>,
    private readonly predicate: (value: T) => unknown,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    if (this.done) return;
    let keep: unknown;
    try {
      keep = this.predicate(value);
      if (typeof keep === 'object') immediate(keep, 'The predicate of filter', 'use filterWhen');
    } catch (error) {
      return this.failOn(value, error);
    }
    if (keep === true || keep) return this.downstream.onNext(value);
    this.discard?.(value);
    if (!this.unbounded) this.upstream.request(1);
  }

  override request(count: number): void {
    this.unbounded ||= count === Infinity;
    this.upstream.request(count);
  }
}

export function filter<T>(source: Publisher<T>, predicate: (value: T) => unknown): Publisher<T> {
  return { subscribe: (subscriber) => source.subscribe(new Filtering(subscriber, predicate)) };
}

class Handling<T, R> extends Relay<T, R> {
  constructor(
    downstream: Subscriber<R>,
    private readonly handler: (value: T, sink: SynchronousSink<R>) => void,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    if (this.done) return;
    const sink = new RecordingSink<R>();
    try {
      immediate(this.handler(value, sink), 'The function of handle', 'use concatMap or flatMap');
    } catch (error) {
      return this.failOn(value, error);
    }
    if (sink.hasValue) this.downstream.onNext(sink.value as R);
    else if (!sink.failure) discard(this.context, value);
    if (sink.failure && sink.hasValue) this.fail(sink.failure.error);
    else if (sink.failure) this.failOn(value, sink.failure.error);
    else if (sink.completed) this.completeEarly();
    else if (!sink.hasValue) this.upstream.request(1);
  }
}

export function handle<T, R>(
  source: Publisher<T>,
  handler: (value: T, sink: SynchronousSink<R>) => void,
): Publisher<R> {
  return { subscribe: (subscriber) => source.subscribe(new Handling(subscriber, handler)) };
}
