import type { ServerHttp2Session, ServerHttp2Stream } from 'node:http2';

const MIB = 2 ** 20;
/** An upload moves at most one window in each round trip. */
export const WIDE_WINDOW = 4 * MIB;
const NARROW_WINDOW = 65_535;
const CONNECTION_WINDOW = 8 * MIB;
/** The unread bytes of a connection at which its windows are widened or narrowed, or the connection is dropped. */
const UNREAD = { widen: 8 * MIB, narrow: 16 * MIB, drop: 64 * MIB };

/**
 * Bounds the unread uploads of a connection. Node reopens the connection's window even if no handler reads, so only the
 * stream windows slow a client down. They stay wide until too much is unread. A client that obeys them buffers about 40
 * MiB at most: `UNREAD.narrow`, one connection window, and a narrow window for each stream.
 */
export class UploadWindows {
  private readonly uploads = new Set<ServerHttp2Stream>();
  private isWide = true;

  constructor(private readonly session: ServerHttp2Session) {
    session.setLocalWindowSize(CONNECTION_WINDOW);
  }

  add(upload: ServerHttp2Stream): void {
    this.uploads.add(upload.once('close', () => this.uploads.delete(upload)));
  }

  /** Resizes the stream windows. Returns `false` if the client has ignored the narrow windows. */
  adjust(): boolean {
    let unread = 0;
    for (const upload of this.uploads) unread += upload.readableLength;
    const shouldBeWide = unread < (this.isWide ? UNREAD.narrow : UNREAD.widen);
    if (shouldBeWide !== this.isWide && !this.session.destroyed && !this.session.pendingSettingsAck) {
      this.isWide = shouldBeWide;
      this.session.settings({ initialWindowSize: shouldBeWide ? WIDE_WINDOW : NARROW_WINDOW });
    }
    return unread <= UNREAD.drop;
  }
}
