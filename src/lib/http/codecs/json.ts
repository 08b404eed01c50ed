import { Flux } from '../../reactive/index.ts';
import { ByteCollector } from '../bodies/bytes.ts';
import { decodeText, decodeUtf8 } from '../bodies/charset.ts';
import type { Limits } from '../bodies/limits.ts';
import type { Codec, Decoded } from './codec.ts';
import { type Framer, framed, type Place } from './framing.ts';
import { stringifyJson } from './json-output.ts';
import { invalidJson, parseJson } from './json-text.ts';

const [QUOTE, COMMA, OPEN_ARRAY, BACKSLASH, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('",[\\]{}');

function isSpace(byte: number | undefined): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

/**
 * Finds where the elements of a top-level array begin and end, and passes each element to `JSON.parse`. Any other
 * top-level value is one element.
 */
class ArrayFramer implements Framer {
  private state: 'start' | 'first' | 'before' | 'inside' | 'after' | 'closed' | 'lone' = 'start';
  private readonly element: ByteCollector;
  private count = 0;
  private depth = 0;
  private inString = false;
  private escaped = false;

  constructor(private readonly limits: Limits) {
    this.element = new ByteCollector('The element', limits.elementBytes);
  }

  get place(): Place {
    return { element: this.count + 1 };
  }

  get hint(): string | undefined {
    return this.state === 'lone' ? 'For one value on each line, send Content-Type: application/x-ndjson' : undefined;
  }

  *push(chunk: Uint8Array): Iterable<Decoded> {
    let index = 0;
    while (index < chunk.length) {
      if (this.state === 'lone') return this.element.add(chunk.subarray(index));
      if (this.state !== 'inside') {
        if (isSpace(chunk[index]) || this.takePunctuation(chunk[index])) index++;
        continue;
      }
      const end = this.findEnd(chunk, index);
      this.element.add(chunk.subarray(index, end));
      if (end === undefined) return;
      index = end;
      this.state = 'after';
      yield this.parse();
    }
  }

  *end(): Iterable<Decoded> {
    if (this.state === 'lone') yield this.parse();
    else if (this.state !== 'closed')
      throw invalidJson(this.state === 'start' ? ': it is empty' : ': it ends before the closing ]');
  }

  /** Returns whether the byte was punctuation. Any other byte begins an element. */
  private takePunctuation(byte: number | undefined): boolean {
    const { state } = this;
    if (state === 'closed') throw invalidJson(': there is more after the closing ]');
    if (state === 'start') this.state = byte === OPEN_ARRAY ? 'first' : 'lone';
    else if (byte === CLOSE_ARRAY && state !== 'before') this.state = 'closed';
    else if (state === 'after' && byte === COMMA) this.state = 'before';
    else if (state === 'after') throw invalidJson(': a comma is missing');
    else if (byte === COMMA || byte === CLOSE_ARRAY) throw invalidJson(': a value is missing');
    else this.state = 'inside';
    return this.state !== 'inside' && this.state !== 'lone';
  }

  /** The index just past the element, if it ends in this chunk. */
  private findEnd(chunk: Uint8Array, start: number): number | undefined {
    for (let index = start; index < chunk.length; index++) {
      const byte = chunk[index];
      if (this.escaped) this.escaped = false;
      else if (this.inString && byte === BACKSLASH) this.escaped = true;
      else if (byte === QUOTE) {
        this.inString = !this.inString;
        if (!this.inString && this.depth === 0) return index + 1;
      } else if (this.inString) continue;
      else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) this.depth++;
      else if (this.depth === 0 && (byte === COMMA || byte === CLOSE_ARRAY || isSpace(byte))) return index;
      else if ((byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) && --this.depth <= 0) return index + 1;
    }
    return undefined;
  }

  private parse(): Decoded {
    const value = parseJson(decodeUtf8(this.element.take()), this.limits.depth);
    this.count++;
    return { value };
  }
}

export const jsonCodec: Codec = {
  mediaTypes: ['application/json', 'application/*+json'],
  decode: (bytes, { type, limits }) => parseJson(decodeText(bytes, type.parameters.get('charset')), limits.depth),
  decodeStream: (chunks, options) => framed(chunks, options, () => new ArrayFramer(options.limits)),
  encode: stringifyJson,
  encodeStream: (values) =>
    Flux.defer(() => {
      let opened = false;
      const element = (value: unknown): string => {
        const text = `${opened ? ',' : '['}${stringifyJson(value ?? null)}`;
        opened = true;
        return text;
      };
      return values.map(element).concatWith(Flux.defer(() => [opened ? ']' : '[]']));
    }),
};
