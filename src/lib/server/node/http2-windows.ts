import type { ServerHttp2Session, ServerHttp2Stream } from 'node:http2';

const MIB = 2 ** 20;
/** An upload moves at most one window in each round trip. */
export const WIDE_WINDOW = 4 * MIB;
const NARROW_WINDOW = 65_535;
const CONNECTION_WINDOW = 8 * MIB;
/** The bytes of a connection's uploads that no handler has read, at which each step is taken. */
const UNREAD = { widen: 8 * MIB, narrow: 16 * MIB, drop: 64 * MIB };

/**
 * Bounds the unread uploads of a connection. Node reopens the connection's window even if nobody reads, so only the
 * windows of the streams hold a client back. They are wide until too much is unread. A client that obeys them stays
 * near 40 MiB: the 16 MiB, one window of the connection, and a narrow window for each stream.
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

  /** Gives false if the client has ignored the narrow windows. */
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
