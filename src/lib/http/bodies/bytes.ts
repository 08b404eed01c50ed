import { Buffer } from 'node:buffer';
import { tooLarge } from './limits.ts';

const NOTHING: Buffer = Buffer.alloc(0);

export function asBuffer(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Collects pieces up to a limit, in linear time however small the pieces are. A single piece is not copied. */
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

  /** Returns the collected bytes, and empties the collector. */
  take(): Buffer {
    const bytes = this.length === this.store.length ? this.store : this.store.subarray(0, this.length);
    this.store = NOTHING;
    this.length = 0;
    return bytes;
  }
}
