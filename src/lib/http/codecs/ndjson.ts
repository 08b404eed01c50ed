import { asBuffer, ByteCollector } from '../bodies/bytes.ts';
import { decodeUtf8 } from '../bodies/charset.ts';
import type { Limits } from '../bodies/limits.ts';
import type { Codec, Decoded } from './codec.ts';
import { ARRAY_HINT, type Framer, framed, type Place } from './framing.ts';
import { stringifyJson } from './json-output.ts';
import { parseJson } from './json-text.ts';

const LINE_FEED = 0x0a;

class LineFramer implements Framer {
  private readonly pending: ByteCollector;
  private line = 1;
  /** The latest line or piece of a line. It is kept for `hint`. */
  private latest: Uint8Array = new Uint8Array();

  constructor(private readonly limits: Limits) {
    this.pending = new ByteCollector('The line', limits.elementBytes);
  }

  get place(): Place {
    return { line: this.line };
  }

  get hint(): string | undefined {
    const text = Buffer.concat([this.pending.take(), this.latest]).toString('latin1');
    if (this.line === 1 && /^\s*\[/.test(text)) return ARRAY_HINT;
    return /\r[^\r\n]/.test(text) ? 'The lines end in CR alone; end them with LF or CRLF' : undefined;
  }

  *push(chunk: Uint8Array): Iterable<Decoded> {
    const bytes = asBuffer(chunk);
    let start = 0;
    for (let end = bytes.indexOf(LINE_FEED); end >= 0; end = bytes.indexOf(LINE_FEED, start)) {
      this.add(bytes.subarray(start, end));
      start = end + 1;
      const decoded = this.takeLine();
      if (decoded) yield decoded;
    }
    this.add(bytes.subarray(start));
  }

  *end(): Iterable<Decoded> {
    const decoded = this.takeLine();
    if (decoded) yield decoded;
  }

  private add(piece: Uint8Array): void {
    this.latest = piece;
    this.pending.add(piece);
  }

  private takeLine(): Decoded | undefined {
    this.latest = this.pending.take();
    // Trimming also removes the CR of a Windows line end, and the byte-order mark of an appended file.
    const text = decodeUtf8(this.latest).trim();
    const decoded = text === '' ? undefined : { value: parseJson(text, this.limits.depth), line: this.line };
    this.line++;
    return decoded;
  }
}

const encodeLine = (value: unknown): string => `${stringifyJson(value ?? null)}\n`;

export const ndjsonCodec: Codec = {
  mediaTypes: ['application/x-ndjson', 'application/ndjson', 'application/jsonl'],
  decodeStream: (chunks, options) => framed(chunks, options, () => new LineFramer(options.limits)),
  encode: encodeLine,
  encodeStream: (values) => values.map(encodeLine),
};

/**
 * NDJSON's media type in older versions of Spring. It must be tried before the JSON codec, which matches every `+json`.
 */
export const streamJsonCodec: Codec = { ...ndjsonCodec, mediaTypes: ['application/stream+json'] };

export function isLineByLine({ essence }: { readonly essence: string }): boolean {
  return ndjsonCodec.mediaTypes.includes(essence) || streamJsonCodec.mediaTypes.includes(essence);
}
