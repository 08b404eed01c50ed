import type { WebSocketMessage } from '../http/index.ts';
import { Flux, type ManySink, Sinks } from '../reactive/index.ts';
import type { WebSocketLimits } from './web-socket-limits.ts';

/** The messages that a WebSocket has received, and that its handler has not taken yet. */
export class Inbox {
  /** Whether the handler has subscribed. A handler that only sends never subscribes. */
  isRead = false;
  count = 0;
  /** The milliseconds since a message arrived or was taken. The handler may still be working on a recent message. */
  private quietFor = Infinity;
  private bytes = 0;
  private hasDropped = false;
  private unread: ManySink<WebSocketMessage>;

  constructor(
    private readonly limits: WebSocketLimits,
    /** Called when the handler has subscribed and a message was dropped because the inbox was full. */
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

  /** Copies the data, because the engine may reuse its memory after this call. */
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
    // Any other result means that the handler has cancelled its subscription.
    if (result !== 'overflow') return;
    if (this.isRead) return this.onOverflow();
    this.hasDropped = true;
    this.unread = Sinks.unicast(1);
  }

  /** Whether messages are waiting, or the last message is so recent that the handler may still be busy. */
  isBusyWithin(millis: number): boolean {
    return this.quietFor <= millis || (this.isRead && this.count > 0);
  }

  tick(elapsed: number): void {
    this.quietFor += elapsed;
  }

  /** Completes the handler's Flux after the messages that are still waiting. */
  complete(): void {
    this.unread.tryEmitComplete();
  }
}
