import { ByteCollector, contentLength, Gatherer, type HttpHeaders, tooLarge } from '../http/index.ts';
import { Flux, Mono, type MonoSink, type Single } from '../reactive/index.ts';

type Result = { readonly bytes: Uint8Array } | { readonly error: unknown };
type Convert<T> = (bytes: Uint8Array) => T | Promise<T>;

interface Reader<T = unknown> {
  readonly limit: number;
  readonly convert: Convert<T>;
  readonly sink: MonoSink<T>;
}

function deliver<T>(result: Result, { limit, convert, sink }: Reader<T>): void {
  if (sink.isCancelled) return;
  if ('error' in result) return sink.error(result.error);
  let value: T | Promise<T>;
  try {
    // A filter with a higher limit may have read the body first.
    if (result.bytes.length > limit) throw tooLarge('The body', limit);
    value = convert(result.bytes);
  } catch (error) {
    return sink.error(error);
  }
  if (value instanceof Promise)
    value.then(
      (settled) => sink.success(settled),
      (error) => sink.error(error),
    );
  else sink.success(value);
}

/** A request's body. Once buffered it is kept, so that a filter and then the handler can both read it. */
export class RequestBody {
  private result: Result | undefined = undefined;
  private readers: Reader[] | undefined = undefined;

  constructor(
    private readonly headers: HttpHeaders,
    private readonly chunks: Flux<Uint8Array>,
  ) {}

  /** `prepare` runs first, so that it can refuse the body before any of it is held. */
  read<T>(limit: number, prepare: () => Convert<T>): Single<T> {
    const reading = Mono.create<T>((sink) => {
      const convert = prepare();
      if ((contentLength(this.headers) ?? 0) > limit) throw tooLarge('The body', limit);
      const reader = { limit, convert, sink };
      if (this.result) return deliver(this.result, reader);
      if (this.readers) return void this.readers.push(reader);
      this.readers = [reader];
      this.chunks.subscribe(new Gatherer(new ByteCollector('The body', limit), this, undefined));
    });
    return reading as Single<T>;
  }

  stream(): Flux<Uint8Array> {
    return Flux.defer(() => (this.readers ? this.read(Infinity, () => (bytes) => bytes) : this.chunks));
  }

  success(bytes: Uint8Array): void {
    this.settle({ bytes });
  }

  error(error: unknown): void {
    this.settle({ error });
  }

  private settle(result: Result): void {
    this.result = result;
    for (const reader of this.readers ?? []) deliver(result, reader);
  }
}
