const FIRST_BYTES = 16 * 1024;
/** A writer that has grown beyond this is not kept for the next value. */
const MOST_KEPT_BYTES = 4 * 1024 * 1024;
/** `JSON.stringify` is quicker than the loop for a text that is longer than this. */
const LONGEST_LOOPED = 128;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const ZERO = 0x30;

/**
 * Collects JSON as UTF-8. Joining strings would make a tree of small pieces, and flattening and encoding that tree takes
 * longer than building it.
 */
export class JsonBytes {
  bytes: Buffer = Buffer.allocUnsafeSlow(FIRST_BYTES);
  view: DataView = new DataView(this.bytes.buffer);
  length = 0;

  /** Adds that many bytes, and returns where they start. Three more may be written, so that words of four bytes fit. */
  claim(count: number): number {
    const start = this.length;
    if (start + count + 3 > this.bytes.length) this.grow(start + count + 3);
    this.length = start + count;
    return start;
  }

  /** Adds text that is JSON already. */
  json(text: string): void {
    const start = this.claim(Buffer.byteLength(text));
    this.bytes.write(text, start);
  }

  /** Adds what `JSON.stringify` gives for a string. It leaves escapes and surrogates to that function. */
  string(text: string): void {
    if (text.length > LONGEST_LOOPED) return this.json(JSON.stringify(text));
    const start = this.claim(text.length * 3 + 2);
    const { bytes } = this;
    let at = start;
    bytes[at++] = QUOTE;
    for (let index = 0; index < text.length; index++) {
      const unit = text.charCodeAt(index);
      if (unit < 0x80 && unit >= 0x20 && unit !== QUOTE && unit !== BACKSLASH) bytes[at++] = unit;
      else if (unit < 0x80 || unit >= 0xd800) {
        this.length = start;
        return this.json(JSON.stringify(text));
      } else {
        if (unit >= 0x800) bytes[at++] = 0xe0 | (unit >> 12);
        bytes[at++] = unit >= 0x800 ? 0x80 | ((unit >> 6) & 0x3f) : 0xc0 | (unit >> 6);
        bytes[at++] = 0x80 | (unit & 0x3f);
      }
    }
    bytes[at++] = QUOTE;
    this.length = at;
  }

  /** Adds a finite number. */
  number(value: number): void {
    if (value >= 0 && (value | 0) === value) return this.digits(value | 0);
    const text = String(value);
    const start = this.claim(text.length);
    for (let index = 0; index < text.length; index++) this.bytes[start + index] = text.charCodeAt(index);
  }

  private digits(whole: number): void {
    let count = 1;
    for (let rest = whole; rest >= 10; rest = (rest / 10) | 0) count++;
    const start = this.claim(count);
    for (let rest = whole; count > 0; rest = (rest / 10) | 0) this.bytes[start + --count] = ZERO + (rest % 10);
  }

  private grow(least: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(least, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}

/** It is taken while it is in use, because a user's getter or check may encode another value meanwhile. */
let spare: JsonBytes | undefined;

/** Returns the bytes that `write` has added, or `undefined` if `write` returns that. */
export function collectJson(write: (value: unknown, out: JsonBytes) => unknown, value: unknown): Buffer | undefined {
  const out = spare ?? new JsonBytes();
  spare = undefined;
  out.length = 0;
  const json = write(value, out) === undefined ? undefined : Buffer.allocUnsafe(out.length);
  json?.set(new Uint8Array(out.view.buffer, 0, out.length));
  if (out.bytes.length <= MOST_KEPT_BYTES) spare = out;
  return json;
}
