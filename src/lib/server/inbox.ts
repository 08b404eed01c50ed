import type { WebSocketMessage } from '../http/index.ts';
import { Flux, type ManySink, Sinks } from '../reactive/index.ts';
import type { WebSocketLimits } from './web-socket-limits.ts';

/** The messages that a WebSocket has received, and that its handler has not taken yet. */
export class Inbox {
  /** Whether the handler has subscribed. One that only sends has no use for its client's messages. */
  isRead = false;
  count = 0;
  /** The milliseconds since a message arrived or was taken. The handler may still be working on a recent one. */
  quietFor: number = Infinity;
  private bytes = 0;
  private hasDropped = false;
  private unread: ManySink<WebSocketMessage>;

  constructor(
    private readonly limits: WebSocketLimits,
    /** Called when a handler that reads cannot have all the messages. */
    private readonly onOverflow: () => void,
  ) {
    this.unread = Sinks.unicast(limits.maxUnreadMessages);
  }

  get messages(): Flux<WebSocketMessage> {
    return Flux.defer(() => {
      this.isRead = true;
      if (this.hasDropped) this.onOverflow();
      return this.unread.asFlux();
    })
      .doOnCancel(() => {
        this.count = 0;
      })
      .doOnNext((message) => {
        this.bytes -= Buffer.byteLength(message);
        this.count--;
        this.quietFor = 0;
      });
  }

  /** The bytes may be gone after this call. */
  add(data: Buffer, isBinary: boolean): void {
    if (this.hasDropped) return;
    this.bytes += data.length;
    this.count++;
    this.quietFor = 0;
    const fits = this.bytes <= this.limits.maxUnreadBytes || this.count === 1;
    const result = fits ? this.unread.tryEmitNext(isBinary ? Buffer.from(data) : data.toString()) : 'overflow';
    if (result === 'ok') return;
    this.bytes -= data.length;
    this.count--;
    // The handler has stopped reading, and wants no more.
    if (result !== 'overflow') return;
    if (this.isRead) return this.onOverflow();
    this.hasDropped = true;
    this.unread = Sinks.unicast(1);
  }

  /** Whether the handler has messages to take, or has had one so recently that it may still be working on it. */
  isBusyWithin(millis: number): boolean {
    return this.quietFor <= millis || (this.isRead && this.count > 0);
  }

  /** The handler gets the end after the messages that still wait. */
  complete(): void {
    this.unread.tryEmitComplete();
  }
}
