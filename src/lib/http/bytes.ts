import { Buffer } from 'node:buffer';
import {
  type Context,
  type Flux,
  Mono,
  type MonoSink,
  type Single,
  type Subscriber,
  type Subscription,
} from '../reactive/index.ts';
import { tooLarge } from './limits.ts';

const NOTHING: Buffer = Buffer.alloc(0);

export function asBuffer(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Gathers pieces up to a limit, in linear time however small they are. A lone piece is not copied. */
export class ByteCollector {
  length = 0;
  private store: Buffer = NOTHING;

  constructor(
    private readonly what: string,
    private readonly limit: number,
  ) {}

  add(piece: Uint8Array): void {
    if (piece.length === 0) return;
    const length = this.length + piece.length;
    if (length > this.limit) throw tooLarge(this.what, this.limit);
    if (this.length === 0) {
      this.store = asBuffer(piece);
    } else {
      if (length > this.store.length)
        this.store = Buffer.concat([this.store.subarray(0, this.length)], Math.min(length * 2, this.limit));
      this.store.set(piece, this.length);
    }
    this.length = length;
  }

  /** Hands over what was gathered, and starts afresh. */
  take(): Buffer {
    const bytes = this.length === this.store.length ? this.store : this.store.subarray(0, this.length);
    this.store = NOTHING;
    this.length = 0;
    return bytes;
  }
}

/** Subscribes to a body, and gives the sink what all of it comes to. */
class Gatherer<T> implements Subscriber<Uint8Array> {
  subscription: Subscription | undefined = undefined;
  readonly context: Context;

  constructor(
    private readonly collector: ByteCollector,
    private readonly reader: WholeReader<T>,
    private readonly sink: MonoSink<T>,
  ) {
    this.context = sink.context;
  }

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    subscription.request(Infinity);
  }

  onNext(chunk: Uint8Array): void {
    this.collector.add(chunk);
  }

  onError(error: unknown): void {
    this.sink.error(this.reader.explain(error));
  }

  onComplete(): void {
    let result: T | Promise<T>;
    try {
      result = this.reader.decode(this.collector.take());
    } catch (error) {
      return this.onError(error);
    }
    if (result instanceof Promise) result.then((value) => this.sink.success(value), this.onError.bind(this));
    else this.sink.success(result);
  }
}

/** What to make of a whole body, and of a failure to read or decode it. */
interface WholeReader<T> {
  decode(bytes: Uint8Array): T | Promise<T>;
  explain(error: unknown): unknown;
}

const AS_BYTES: WholeReader<Uint8Array> = { decode: (bytes) => bytes, explain: (error) => error };

/** Collects, decodes and explains in one stage, since every call of a client passes here. */
export function readWhole<T>(chunks: Flux<Uint8Array>, what: string, limit: number, reader: WholeReader<T>): Single<T> {
  const reading = Mono.create<T>((sink) => {
    const gatherer = new Gatherer(new ByteCollector(what, limit), reader, sink);
    chunks.subscribe(gatherer);
    sink.onCancel(() => gatherer.subscription?.cancel());
  });
  return reading as Single<T>;
}

export function collectBytes(chunks: Flux<Uint8Array>, what: string, limit: number): Single<Uint8Array> {
  return readWhole(chunks, what, limit, AS_BYTES);
}
