const PREFACE_BYTES = 24;
const FRAME_HEADER_BYTES = 9;
const [DATA, HEADERS, CONTINUATION] = [0, 1, 9];
const END_HEADERS = 4;

/** A GOAWAY frame with the highest stream number and no error. It asks the client to begin no more streams. */
export const SHUTDOWN_NOTICE = Buffer.from([0, 0, 8, 7, 0, 0, 0, 0, 0, 0x7f, 0xff, 0xff, 0xff, 0, 0, 0, 0]);

/** Tracks the boundaries of a client's frames, because Node does not report that a request's head has begun. */
export class FrameTracker {
  /** Counts complete frames. All frames of one request head count as one. */
  finished = 0;
  private readonly header = Buffer.alloc(FRAME_HEADER_BYTES);
  private headerBytes = 0;
  private toSkip = PREFACE_BYTES;
  private isInHead = true;

  /** Whether a head or a control frame is incomplete. A body that stalls is left to `idleTimeout`. */
  get isUnfinished(): boolean {
    if (this.isInHead) return true;
    return this.headerBytes === FRAME_HEADER_BYTES ? this.header[3] !== DATA : this.headerBytes > 0;
  }

  read(chunk: Buffer): void {
    for (let position = 0; position < chunk.length; ) {
      if (this.toSkip > 0) {
        const skipped = Math.min(this.toSkip, chunk.length - position);
        this.toSkip -= skipped;
        position += skipped;
      } else {
        this.header[this.headerBytes++] = chunk[position++] as number;
        if (this.headerBytes === FRAME_HEADER_BYTES) this.toSkip = this.header.readUIntBE(0, 3);
      }
      if (this.toSkip === 0 && this.headerBytes === FRAME_HEADER_BYTES) this.endFrame();
    }
  }

  private endFrame(): void {
    const [type, flags] = [this.header[3], this.header[4] as number];
    this.isInHead = (type === HEADERS || type === CONTINUATION) && (flags & END_HEADERS) === 0;
    this.headerBytes = 0;
    if (!this.isInHead) this.finished++;
  }
}
