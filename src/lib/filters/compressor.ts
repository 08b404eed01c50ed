import type { Transform } from 'node:stream';
import type { BrotliOptions } from 'node:zlib';
import type { StreamFormat } from '../http/index.ts';
import { Flux, Mono, Sinks, type Subscription } from '../reactive/index.ts';

/** The codings in order of preference. */
export const CODINGS = ['br', 'gzip'] as const;

type Coding = (typeof CODINGS)[number];
type Chunk = string | Uint8Array;

const BATCH_BYTES = 64 * 1024;
/**
 * A whole body up to this size is compressed on the event loop, which takes about as long as encoding it did. On the
 * thread pool it would cost twice as much, because each waiting response holds the fresh memory of its own encoder.
 */
const SHORT_BODY_BYTES = 32 * 1024;
/** A block that decodes to nothing, and may follow any flush. */
const EMPTY_BLOCKS = { br: Uint8Array.of(6), gzip: Uint8Array.of(0, 0, 0, 0xff, 0xff) };

/** Brotli's defaults suit files. They are a hundred times as slow, and need a window of 4 MB for each response. */
function brotliParameters(): NonNullable<BrotliOptions['params']> {
  const { constants } = process.getBuiltinModule('node:zlib');
  return { [constants.BROTLI_PARAM_QUALITY]: 4, [constants.BROTLI_PARAM_LGWIN]: 18 };
}

/** The encoder of a whole body ends its output with the first write, which saves two trips to the thread pool. */
function openEncoder(coding: Coding, isWhole: boolean): Transform {
  const { constants, createBrotliCompress, createGzip } = process.getBuiltinModule('node:zlib');
  if (coding === 'gzip') return createGzip({ flush: isWhole ? constants.Z_FINISH : constants.Z_SYNC_FLUSH });
  return createBrotliCompress({
    flush: isWhole ? constants.BROTLI_OPERATION_FINISH : constants.BROTLI_OPERATION_FLUSH,
    params: brotliParameters(),
  });
}

/** Compresses one chunk, and emits all of its output. zlib runs on Node's thread pool. */
function encode(encoder: Transform, chunk: Chunk, isLast: boolean): Mono<Uint8Array> {
  return Mono.create((sink) => {
    const output: Buffer[] = [];
    const collect = (): void => {
      for (let piece = encoder.read(); piece !== null; piece = encoder.read()) output.push(piece);
    };
    const fail = (error: unknown): void => sink.error(error);
    const finish = (): void => {
      collect();
      encoder.off('readable', collect).off('error', fail);
      sink.success(Buffer.concat(output));
    };
    encoder.on('readable', collect).on('error', fail);
    if (isLast) encoder.on('end', finish).end(chunk);
    else encoder.write(chunk, (error) => error || finish());
  });
}

/** Joins the chunks that arrive while the previous batch is being compressed. A chunk never waits for a later chunk. */
function batched(chunks: Flux<Chunk>): Flux<Uint8Array> {
  return Flux.create((sink) => {
    let held: Uint8Array[] = [];
    let bytes = 0;
    let upstream: Subscription | undefined;
    let ending: (() => void) | undefined;

    const passOn = (): void => {
      if (held.length > 0 && sink.requested > 0) {
        const [batch, wasFull] = [Buffer.concat(held), bytes >= BATCH_BYTES];
        [held, bytes] = [[], 0];
        sink.next(batch);
        if (wasFull) upstream?.request(1);
      }
      if (held.length === 0) ending?.();
    };
    const end = (signal: () => void): void => {
      ending = signal;
      passOn();
    };
    sink.onRequest(passOn);
    chunks.subscribe({
      context: sink.context,
      onSubscribe(subscription) {
        upstream = subscription;
        sink.onCancel(() => subscription.cancel());
        subscription.request(1);
      },
      onNext(chunk) {
        const piece = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
        if (held.push(piece) === 1) queueMicrotask(passOn);
        bytes += piece.length || 1;
        if (bytes < BATCH_BYTES) upstream?.request(1);
      },
      onError: (error) => end(() => sink.error(error)),
      onComplete: () => end(() => sink.complete()),
    });
  });
}

/** `detectBlocking` allows this function by its name. */
function compressShortBody(body: Chunk, coding: Coding): Uint8Array {
  const { brotliCompressSync, gzipSync } = process.getBuiltinModule('node:zlib');
  // At the default level of 6, a text with few different characters takes several milliseconds.
  return coding === 'gzip' ? gzipSync(body, { level: 5 }) : brotliCompressSync(body, { params: brotliParameters() });
}

export function compressWhole(body: Chunk, length: number, coding: Coding): Mono<Uint8Array> {
  if (length <= SHORT_BODY_BYTES) return Mono.fromCallable(() => compressShortBody(body, coding));
  return Mono.using(
    () => openEncoder(coding, true),
    (encoder) => encode(encoder, body, false),
    (encoder) => void encoder.destroy(),
  );
}

/** Compresses a stream. Each batch is flushed, so that the client can decode every byte that it has received. */
export function compressStream(
  chunks: Flux<Chunk>,
  coding: Coding,
): { readonly encoded: Flux<Uint8Array>; readonly format: StreamFormat } {
  const finished = Sinks.one<void>();
  const encoded = Flux.using(
    () => openEncoder(coding, false),
    (encoder) => {
      let ending = encode(encoder, '', true);
      // An error waits for the batch that is being compressed, which would otherwise be lost.
      const holdBack = (error: unknown): Flux<never> => {
        ending = Mono.error(error);
        return Flux.empty();
      };
      return batched(chunks.takeUntilOther(finished.asMono()))
        .onErrorResume(holdBack)
        .concatMap((batch) => encode(encoder, batch, false))
        .concatWith(Mono.defer(() => ending));
    },
    (encoder) => void encoder.destroy(),
  );
  return { encoded, format: { filler: EMPTY_BLOCKS[coding], finish: () => void finished.tryEmitEmpty() } };
}
