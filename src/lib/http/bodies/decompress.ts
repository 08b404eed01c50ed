import type { Transform } from 'node:stream';
import { Flux } from '../../reactive/index.ts';
import type { HttpHeaders } from '../headers/headers.ts';
import { badRequest } from '../http-error.ts';
import { narrowWindow, windowBytes } from './brotli-window.ts';
import { codingsOf } from './content-coding.ts';
import type { DecoderMemory } from './decoder-memory.ts';
import { tooLarge } from './limits.ts';

/**
 * The most input bytes for each output byte. The most wasteful valid stream, a gzip member for each two-byte line,
 * needs 11.
 */
const MOST_BYTES_FOR_ONE = 16;

/** The limits and the memory budget for the decoders of one body. */
interface DecoderBudget {
  /** The `bodyBytes` limit. */
  readonly limit: number;
  /**
   * Whether the body is read whole. The reader must then stop within 256 KiB after the limit, because the narrowed
   * Brotli window may decode later bytes wrongly.
   */
  readonly isWhole: boolean;
  readonly memory: DecoderMemory;
  /**
   * Receives a function that stops each new decoder, because a reader that is awaited never cancels. The function that
   * it returns runs when the decoder closes.
   */
  readonly onOpen?: (stop: (reason: Error) => void) => () => void;
}

function openStream(coding: string, firstByte: number): Transform {
  const zlib = process.getBuiltinModule('node:zlib');
  if (coding === 'br') return zlib.createBrotliDecompress();
  if (coding !== 'deflate') return zlib.createGunzip();
  // Some senders, such as .NET's DeflateStream, leave out the zlib wrapper that `deflate` requires.
  return (firstByte & 0x8f) === 0x08 ? zlib.createInflate() : zlib.createInflateRaw();
}

/** Decodes one coding of one body. */
class Decoder {
  private stream: Transform | undefined = undefined;
  /**
   * The size of the Brotli window. Other codings use 32 KiB, which is less than a connection's buffers and is not
   * counted.
   */
  private window = 0;
  private taken = 0;
  private given = 0;
  private stopReason: Error | undefined = undefined;
  private wake = (): void => {};

  constructor(
    private readonly coding: string,
    /** Whether the input comes from another decoder, and so costs the sender almost nothing. */
    private readonly isInner: boolean,
    private readonly budget: DecoderBudget,
  ) {}

  /**
   * Decodes one chunk. zlib runs only while the output is read, so a chunk that expands a lot needs no more memory than
   * the window.
   */
  async *push(chunk: Uint8Array): AsyncIterable<Uint8Array> {
    const { limit, isWhole, memory } = this.budget;
    if (this.stopReason) throw this.stopReason;
    // A streamed body may have any length, so its limit counts only input that gave no output. A chunk counts after it
    // is decoded.
    const spent = isWhole ? this.taken + chunk.length : this.taken - this.given * MOST_BYTES_FOR_ONE;
    if (this.isInner && spent > limit) throw tooLarge('The inner coding of the body', limit);
    this.taken += chunk.length;
    const input = this.stream === undefined && this.coding === 'br' && isWhole ? narrowWindow(chunk, limit) : chunk;
    const stream = this.stream ?? this.open(input[0] as number);
    if (stream.readableEnded) return;
    // A few input bytes can fill the window, so claim all of it, and give back the unused part after decoding.
    if (this.window > 0) await memory.claim(this, this.window);
    yield* this.outputOf(stream, input);
    memory.keep(this, this.given);
  }

  end(): AsyncIterable<Uint8Array> | readonly Uint8Array[] {
    if (this.stopReason) throw this.stopReason;
    return this.stream ? this.outputOf(this.stream) : [];
  }

  destroy(reason?: Error): void {
    this.stopReason ??= reason;
    this.stream?.destroy();
    this.budget.memory.release(this);
  }

  private open(firstByte: number): Transform {
    if (this.coding === 'br') this.window = windowBytes(firstByte);
    this.stream = openStream(this.coding, firstByte);
    for (const event of ['readable', 'end', 'close', 'error']) this.stream.on(event, () => this.wake());
    return this.stream;
  }

  private async *outputOf(stream: Transform, chunk?: Uint8Array): AsyncIterable<Uint8Array> {
    let isTaken = false;
    if (chunk === undefined) stream.end();
    else
      stream.write(chunk, () => {
        isTaken = true;
        this.wake();
      });
    while (this.stopReason === undefined) {
      const output: Buffer | null = stream.read();
      if (output !== null) {
        this.given += output.length;
        yield output;
      } else if (stream.errored) {
        const detail = `The body is not whole and valid ${this.coding}, as its Content-Encoding says`;
        throw badRequest('SLUICE_UNDECODABLE', detail);
      } else if (isTaken || stream.readableEnded || stream.destroyed) return;
      else
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
    }
    throw this.stopReason;
  }
}

/** Decodes a body's `Content-Encoding` on demand. An unsupported coding throws a 415 at once. */
export function decompressed(chunks: Flux<Uint8Array>, headers: HttpHeaders, budget: DecoderBudget): Flux<Uint8Array> {
  const undo = (coded: Flux<Uint8Array>, coding: string, index: number): Flux<Uint8Array> =>
    Flux.defer(() => {
      const decoder = new Decoder(coding, index > 0, budget);
      const onClose = budget.onOpen?.((reason) => decoder.destroy(reason));
      return coded
        .filter((chunk) => chunk.length > 0)
        .concatMap((chunk) => decoder.push(chunk))
        .concatWith(Flux.defer(() => decoder.end()))
        .doFinally(() => {
          decoder.destroy();
          onClose?.();
        });
    });
  return codingsOf(headers).reduce(undo, chunks);
}
