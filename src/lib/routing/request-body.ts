import { ByteCollector, contentLength, type HttpHeaders, tooLarge } from '../http/index.ts';
import {
  type Context,
  Flux,
  Mono,
  type Publisher,
  type Single,
  type Subscriber,
  type Subscription,
} from '../reactive/index.ts';

type Convert<T> = (bytes: Uint8Array) => T | Promise<T>;

/** Who waits for a buffered body: a MonoSink, or the pipeline itself. */
export interface BodySink<T> {
  readonly context: Context;
  readonly isCancelled: boolean;
  success(value: T): void;
  error(error: unknown): void;
}

/** What `bodyToMono` and its like give. A run to which it is returned reads it, and subscribes to nothing. */
export class BodyRead<T> implements Publisher<T> {
  constructor(
    private readonly body: RequestBody,
    private readonly limit: number,
    /** It runs first, so that it can refuse the body before any of it is held. */
    private readonly prepare: () => Convert<T>,
  ) {}

  subscribe(subscriber: Subscriber<T>): void {
    Mono.create<T>((sink) => this.into(sink)).publisher.subscribe(subscriber);
  }

  into(sink: BodySink<T>): void {
    let convert: Convert<T>;
    try {
      convert = this.prepare();
    } catch (error) {
      return sink.error(error);
    }
    this.body.add({ limit: this.limit, convert, sink });
  }
}

interface Reader<T = unknown> {
  readonly limit: number;
  readonly convert: Convert<T>;
  readonly sink: BodySink<T>;
}

/** A request's body. Once buffered it is kept, so that a filter and then the handler can both read it. */
export class RequestBody implements Subscriber<Uint8Array> {
  private readers: Reader[] | undefined = undefined;
  private subscription: Subscription | undefined = undefined;
  private collector: ByteCollector | undefined = undefined;
  private bytes: Uint8Array | undefined = undefined;
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(
    private readonly headers: HttpHeaders,
    private readonly chunks: Flux<Uint8Array>,
  ) {}

  read<T>(limit: number, prepare: () => Convert<T>): Single<T> {
    return new Mono(new BodyRead(this, limit, prepare));
  }

  stream(): Flux<Uint8Array> {
    return Flux.defer(() => (this.readers ? this.read(Infinity, () => (bytes) => bytes) : this.chunks));
  }

  add<T>(reader: Reader<T>): void {
    const { limit, sink } = reader;
    if ((contentLength(this.headers) ?? 0) > limit) return sink.error(tooLarge('The body', limit));
    if (this.bytes || this.failure) return this.deliver(reader);
    if (this.readers) return void this.readers.push(reader);
    this.readers = [reader];
    this.collector = new ByteCollector('The body', limit);
    this.chunks.publisher.subscribe(this);
  }

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    subscription.request(Infinity);
  }

  onNext(chunk: Uint8Array): void {
    try {
      this.collector?.add(chunk);
    } catch (error) {
      this.subscription?.cancel();
      this.onError(error);
    }
  }

  onError(error: unknown): void {
    this.failure ??= { error };
    this.settle();
  }

  onComplete(): void {
    this.bytes = this.collector?.take();
    this.settle();
  }

  private settle(): void {
    if (this.collector === undefined) return;
    this.collector = undefined;
    for (const reader of this.readers as Reader[]) this.deliver(reader);
  }

  private deliver<T>(reader: Reader<T>): void {
    const { limit, convert, sink } = reader;
    if (sink.isCancelled) return;
    // The socket's callback brings its own AsyncLocalStorage.
    if (!sink.context.isInForce) return sink.context.run(this.deliver.bind(this, reader));
    if (this.failure) return sink.error(this.failure.error);
    const bytes = this.bytes as Uint8Array;
    let value: T | Promise<T>;
    try {
      // A filter with a higher limit may have read the body first.
      if (bytes.length > limit) throw tooLarge('The body', limit);
      value = convert(bytes);
    } catch (error) {
      return sink.error(error);
    }
    if (value instanceof Promise) value.then(sink.success.bind(sink), sink.error.bind(sink));
    else sink.success(value);
  }
}
