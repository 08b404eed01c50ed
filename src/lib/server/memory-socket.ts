import { Buffer } from 'node:buffer';
import type { WebSocketMessage } from '../http/index.ts';
import { type Flux, Mono, type Single, Sinks } from '../reactive/index.ts';
import type { EngineSocket, WebSocketConnection } from './web-socket-connection.ts';

/** Simulates the network's buffers. The sender meets backpressure when more bytes than this are unread. */
const IN_TRANSIT = 256 * 1024;

const sizeOf = (message: WebSocketMessage): number => message.length + 2;

/**
 * An in-memory WebSocket. The EngineSocket methods are the server's end, and the other methods are the client's end.
 */
export class MemorySocket implements EngineSocket {
  private readonly unread: WebSocketMessage[] = [];
  private unreadBytes = 0;
  private readonly status = Sinks.one<{ readonly code: number; readonly reason: string }>();
  private isClosed = false;
  private changed = Sinks.one<void>();

  constructor(private readonly connection: WebSocketConnection) {
    connection.attach(this);
  }

  send(given: WebSocketMessage, isBinary: boolean): void {
    const message = typeof given === 'string' ? given : isBinary ? Buffer.from(given) : Buffer.from(given).toString();
    this.unread.push(message);
    this.unreadBytes += sizeOf(message);
    this.wake();
  }

  cork(send: () => void): void {
    send();
  }

  getBufferedAmount(): number {
    return Math.max(0, this.unreadBytes - IN_TRANSIT);
  }

  end(code: number, reason: string): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.connection.onClosed(code, reason);
    this.status.tryEmitValue({ code, reason });
    this.wake();
  }

  close(): void {
    this.end(1006, '');
  }

  get closeStatus(): Single<{ readonly code: number; readonly reason: string }> {
    return this.status.asMono().single();
  }

  /** The next message from the server, or nothing once the socket has closed. */
  take(): Mono<WebSocketMessage> {
    return Mono.defer(() => {
      const message = this.unread.shift();
      if (message === undefined) return this.isClosed ? Mono.empty() : this.changed.asMono().andThen(() => this.take());
      if (this.getBufferedAmount() > 0) setImmediate(() => this.connection.onDrain());
      this.unreadBytes -= sizeOf(message);
      return Mono.just(message);
    });
  }

  get messages(): Flux<WebSocketMessage> {
    return this.take()
      .defaultIfEmpty(undefined)
      .repeat()
      .takeWhile((message) => message !== undefined) as Flux<WebSocketMessage>;
  }

  /** Sends a message to the server. It arrives in a later task, as it would over a network. */
  give(message: WebSocketMessage): void {
    const bytes = Buffer.from(message);
    setImmediate(() => this.connection.receive(bytes, typeof message !== 'string'));
  }

  private wake(): void {
    const { changed } = this;
    this.changed = Sinks.one();
    queueMicrotask(() => changed.tryEmitEmpty());
  }
}
