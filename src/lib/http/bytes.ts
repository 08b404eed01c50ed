import { Buffer } from 'node:buffer';
import { type Context, type Flux, Mono, type Single, type Subscriber, type Subscription } from '../reactive/index.ts';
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

/** Subscribes to a body, and tells the receiver what all of it came to. */
class Gatherer implements Subscriber<Uint8Array> {
  subscription: Subscription | undefined = undefined;

  constructor(
    private readonly collector: ByteCollector,
    private readonly receiver: { success(bytes: Uint8Array): void; error(error: unknown): void },
    readonly context: Context | undefined,
  ) {}

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    subscription.request(Infinity);
  }

  onNext(chunk: Uint8Array): void {
    this.collector.add(chunk);
  }

  onError(error: unknown): void {
    this.receiver.error(error);
  }

  onComplete(): void {
    this.receiver.success(this.collector.take());
  }
}

export function collectBytes(chunks: Flux<Uint8Array>, what: string, limit: number): Single<Uint8Array> {
  const collecting = Mono.create<Uint8Array>((sink) => {
    const gatherer = new Gatherer(new ByteCollector(what, limit), sink, sink.context);
    chunks.subscribe(gatherer);
    sink.onCancel(() => gatherer.subscription?.cancel());
  });
  return collecting as Single<Uint8Array>;
}
