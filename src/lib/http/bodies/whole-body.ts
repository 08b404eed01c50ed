import {
  type Context,
  type Flux,
  Mono,
  type Publisher,
  Scope,
  type Single,
  type Subscriber,
  type Subscription,
} from '../../reactive/index.ts';
import { ByteCollector } from './bytes.ts';
import type { WholeSubscriber } from './inflow.ts';
import { tooLarge } from './limits.ts';

/** Converts a whole body to a value. */
export type Convert<T> = (bytes: Uint8Array) => T | Promise<T>;

/** One subscriber's subscription to a whole body. It converts the body when the body has arrived. */
class BodyReader<T> implements Subscription {
  private scope: Scope | undefined = undefined;
  private state: 'unasked' | 'asked' | 'over' = 'unasked';

  constructor(
    private readonly body: WholeBody,
    readonly limit: number,
    private readonly convert: Convert<T>,
    private readonly subscriber: Subscriber<T>,
  ) {}

  request(): void {
    if (this.state !== 'unasked') return;
    this.state = 'asked';
    this.body.add(this, this.subscriber.context);
    if (this.state === 'asked') this.scope = new Scope();
  }

  cancel(): void {
    if (this.state === 'asked') this.body.onReaderGone();
    this.state = 'over';
  }

  /** Signals in the subscriber's async scope, because the socket's callback runs in a different scope. */
  settle(outcome: Uint8Array | { readonly error: unknown }): void {
    const { scope } = this;
    this.scope = undefined;
    if (scope) return scope.runInAsyncScope(this.settle, this, outcome);
    if (this.state === 'over') return;
    if (!(outcome instanceof Uint8Array)) return this.fail(outcome.error);
    let value: T | Promise<T>;
    try {
      // Another reader, with a higher limit, may have read the body first.
      if (outcome.length > this.limit) throw tooLarge(this.body.what, this.limit);
      value = this.convert(outcome);
    } catch (error) {
      return this.fail(error);
    }
    if (value instanceof Promise) value.then(this.succeed.bind(this), this.fail.bind(this));
    else this.succeed(value);
  }

  private succeed(value: T): void {
    if (this.state !== 'over') this.subscriber.onNext(value);
    if (this.state !== 'over') this.subscriber.onComplete();
    this.state = 'over';
  }

  private fail(error: unknown): void {
    if (this.state !== 'over') this.subscriber.onError(error);
    this.state = 'over';
  }
}

/** A body that is collected once, up to its first reader's limit, and then kept for any number of readers. */
export class WholeBody implements WholeSubscriber {
  context: Context | undefined = undefined;
  private readers: BodyReader<never>[] | undefined = undefined;
  private subscription: Subscription | undefined = undefined;
  private collector: ByteCollector | undefined = undefined;
  private outcome: Uint8Array | { readonly error: unknown } | undefined = undefined;

  constructor(
    readonly chunks: Flux<Uint8Array>,
    /** The body's name in error messages, such as `The part`. */
    readonly what: string,
    /** The length that the sender declared, if any. */
    private readonly length = 0,
    /** Whether reading continues after a reader cancels, because another reader may subscribe later. */
    private readonly isShared = false,
  ) {}

  get isRead(): boolean {
    return this.readers !== undefined;
  }

  /** `prepare` runs at each subscription, so it can refuse the body before any bytes are buffered. */
  read<T>(limit: number, prepare: () => Convert<T>): Single<T> {
    const subscribe: Publisher<T>['subscribe'] = (subscriber) => {
      let convert: Convert<T>;
      try {
        convert = prepare();
        if (this.length > limit) throw tooLarge(this.what, limit);
      } catch (error) {
        return Mono.error<T>(() => error).publisher.subscribe(subscriber);
      }
      subscriber.onSubscribe(new BodyReader(this, limit, convert, subscriber));
    };
    return new Mono({ subscribe });
  }

  add<T>(reader: BodyReader<T>, context: Context | undefined): void {
    if (this.outcome) return reader.settle(this.outcome);
    if (this.readers) return void this.readers.push(reader as BodyReader<never>);
    this.readers = [reader as BodyReader<never>];
    this.context = context;
    this.chunks.publisher.subscribe(this);
  }

  onReaderGone(): void {
    if (!this.isShared && this.outcome === undefined) this.subscription?.cancel();
  }

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    subscription.request(Infinity);
  }

  onNext(chunk: Uint8Array): void {
    this.collector ??= new ByteCollector(this.what, this.readers?.[0]?.limit as number);
    try {
      this.collector.add(chunk);
    } catch (error) {
      this.subscription?.cancel();
      this.onError(error);
    }
  }

  onWhole(outcome: Uint8Array | { readonly error: unknown }): void {
    if (this.outcome) return;
    this.outcome = outcome;
    for (const reader of this.readers as BodyReader<never>[]) reader.settle(outcome);
  }

  onError(error: unknown): void {
    this.onWhole({ error });
  }

  onComplete(): void {
    this.onWhole(this.collector?.take() ?? Buffer.alloc(0));
  }
}

/** Reads a whole body. Each subscriber subscribes to `chunks` again. */
export function readWhole<T>(chunks: Flux<Uint8Array>, what: string, limit: number, convert: Convert<T>): Single<T> {
  const subscribe: Publisher<T>['subscribe'] = (subscriber) =>
    subscriber.onSubscribe(new BodyReader(new WholeBody(chunks, what), limit, convert, subscriber));
  return new Mono({ subscribe });
}

export function collectBytes(chunks: Flux<Uint8Array>, what: string, limit: number): Single<Uint8Array> {
  return readWhole(chunks, what, limit, (bytes) => bytes);
}
