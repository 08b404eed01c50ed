const PREFACE_BYTES = 24;
const FRAME_HEADER_BYTES = 9;
const [DATA, HEADERS, CONTINUATION] = [0, 1, 9];
const END_HEADERS = 4;

/** A GOAWAY frame with the highest stream number and no error. It asks the client to begin no more streams. */
export const SHUTDOWN_NOTICE = Buffer.from([0, 0, 8, 7, 0, 0, 0, 0, 0, 0x7f, 0xff, 0xff, 0xff, 0, 0, 0, 0]);

/** Follows the borders of a client's frames, because Node does not tell when the head of a request has begun. */
export class FrameTracker {
  /** Counts the times that the client has finished a frame, or the frames of one head. */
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
