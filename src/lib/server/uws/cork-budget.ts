/**
 * The most bytes that one cork may hold. uWS 20.51 loses bytes when a cork overflows its 16 KiB buffer on a full
 * socket.
 */
export const CORK_BYTES = 15_800;

/** A larger write flushes the cork, and uWS does not cork the remaining responses of the same read. */
export const CORK_CAPACITY = 16_384;

/**
 * Counts the bytes in the current cork. uWS corks once for each read from a socket, so the responses to pipelined
 * requests share one buffer. uWS does not report the end of a read, but two facts reveal it. A read never outlasts a
 * turn of the event loop. It also never continues past an unanswered request, because uWS closes such a connection.
 * Until one of these facts applies, all responses are counted as sharing the cork.
 */
export class CorkBudget {
  private used = 0;
  private isEnding = false;
  /** The request of the latest uWS callback, until that request is answered. */
  private unanswered: object | undefined = undefined;

  /** `isNeeded` is true for a version of uWS that loses bytes. */
  constructor(private readonly isNeeded: boolean) {}

  /** Called when uWS delivers a request's head or a part of its body. */
  onRead(request: object): void {
    if (this.unanswered !== undefined && this.unanswered !== request) this.used = 0;
    this.unanswered = request;
  }

  /** Called when uWS has the whole response. uWS may then deliver the next request of the same read. */
  onAnswered(request: object): void {
    if (this.unanswered === request) this.unanswered = undefined;
  }

  /** Counts the bytes, and returns whether they are sure to fit in the cork. */
  take(request: object, bytes: number): boolean {
    // Any other request came in an earlier read, so its response gets its own cork.
    if (!this.isNeeded || this.unanswered !== request) return true;
    this.used += bytes;
    if (this.used > CORK_BYTES / 4 && !this.isEnding) {
      this.isEnding = true;
      setImmediate(() => {
        this.used = 0;
        this.isEnding = false;
      });
    }
    return this.used <= CORK_BYTES;
  }
}
