import { ByteCollector, tooLarge } from '../../http/index.ts';
import { Flux, Mono, type MonoSink, type Single } from '../../reactive/index.ts';
import type { Scope } from './scope.ts';

type Result = { readonly bytes: Uint8Array } | { readonly error: unknown };
type Convert<T> = (bytes: Uint8Array) => T | Promise<T>;

function deliver<T>(result: Result, limit: number, convert: Convert<T>, sink: MonoSink<T>): void {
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
  private readers: ((result: Result) => void)[] | undefined = undefined;

  constructor(private readonly scope: Scope) {}

  /** `prepare` runs first, so that it can refuse the body before any of it is held. */
  read<T>(limit: number, prepare: () => Convert<T>): Single<T> {
    const reading = Mono.create<T>((sink) => {
      const convert = prepare();
      if (Number(this.scope.request.headers.find('content-length')) > limit) throw tooLarge('The body', limit);
      if (this.result) return deliver(this.result, limit, convert, sink);
      const reader = (result: Result): void => deliver(result, limit, convert, sink);
      if (this.readers) return void this.readers.push(reader);
      this.readers = [reader];
      this.buffer(limit);
    });
    return reading as Single<T>;
  }

  stream(): Flux<Uint8Array> {
    return Flux.defer(() => (this.readers ? this.read(Infinity, () => (bytes) => bytes) : this.source()));
  }

  private source(): Flux<Uint8Array> {
    const { followed, request } = this.scope;
    return followed ? followed(request.body) : request.body;
  }

  private buffer(limit: number): void {
    const collector = new ByteCollector('The body', limit);
    this.source().subscribe(
      (chunk) => collector.add(chunk),
      (error) => this.settle({ error }),
      () => this.settle({ bytes: collector.take() }),
    );
  }

  private settle(result: Result): void {
    this.result = result;
    for (const reader of this.readers ?? []) reader(result);
  }
}
