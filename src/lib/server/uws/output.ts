import type { HttpResponse } from 'uWebSockets.js';
import { CORK_BYTES } from './cork-budget.ts';

/** Writes a streamed response body to uWS, and keeps the bytes that the socket has not accepted yet. */
export interface Output {
  /** Whether uWS has ended the response by itself, after receiving the last byte. */
  readonly ended: boolean;
  /** Whether the next `flush` can end the response. */
  readonly mayEnd: boolean;
  /** Increases whenever the socket accepts bytes. */
  readonly progress: number;
  add(chunk: Uint8Array): void;
  /**
   * Writes as much as the socket accepts, and returns whether all was written. Pass `cautious` if it may still be full.
   */
  flush(cautious: boolean): boolean;
}

/** For a body of unknown length. uWS buffers all bytes passed to `write`, so they are passed in small slices. */
export class ChunkedOutput implements Output {
  readonly ended = false;
  readonly mayEnd = false;
  progress = 0;
  private unsent: Uint8Array = new Uint8Array();

  constructor(private readonly response: HttpResponse) {}

  add(chunk: Uint8Array): void {
    this.unsent = this.unsent.length === 0 ? chunk : Buffer.concat([this.unsent, chunk]);
  }

  flush(cautious: boolean): boolean {
    // Only a write shows whether uWS still has a backlog. One byte is enough, and hardly adds to the backlog.
    if (cautious && !this.write(1)) return false;
    while (this.unsent.length > 0) if (!this.write(CORK_BYTES)) return false;
    return true;
  }

  private write(most: number): boolean {
    if (this.unsent.length === 0) return true;
    const slice = this.unsent.subarray(0, most);
    this.unsent = this.unsent.subarray(slice.length);
    let accepted = false;
    this.response.cork(() => {
      accepted = this.response.write(slice);
    });
    if (accepted) this.progress++;
    return accepted;
  }
}

/** For a body of known length. `tryEnd` buffers nothing, so the bytes that it did not accept are offered again. */
export class SizedOutput implements Output {
  ended = false;
  progress = 0;
  private unsent: Uint8Array = new Uint8Array();

  constructor(
    private readonly response: HttpResponse,
    private readonly length: number,
  ) {}

  get mayEnd(): boolean {
    return this.progress + this.unsent.length === this.length;
  }

  add(chunk: Uint8Array): void {
    this.unsent = this.unsent.length === 0 ? chunk : Buffer.concat([this.unsent, chunk]);
  }

  flush(): boolean {
    if (this.unsent.length === 0) return true;
    const { response, unsent } = this;
    response.cork(() => {
      this.ended = response.tryEnd(unsent, this.length)[1];
      const offset = this.ended ? this.length : response.getWriteOffset();
      this.unsent = unsent.subarray(offset - this.progress);
      this.progress = offset;
    });
    return this.unsent.length === 0;
  }
}
