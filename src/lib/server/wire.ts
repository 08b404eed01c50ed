import type { Endpoints, HttpHeaders } from '../http/index.ts';
import type { WebSocketConnection } from './web-socket-connection.ts';

/** A response's status and headers. The engine adds `Date` and the framing itself. */
export interface Head {
  readonly status: number;
  readonly headers: HttpHeaders;
  /** Whether the connection should end with this response. */
  readonly closes: boolean;
}

/** The events that an engine reports for a request that is still pending after the engine's first callback. */
export interface WireEvents {
  /** The listener may keep the chunk. */
  onData(chunk: Uint8Array, isLast: boolean): void;
  /** The server failed to buffer the rest of the body. The client is not at fault. */
  onBodyLost(cause: unknown): void;
  /** The socket has accepted some of the pending output. */
  onProgress(): void;
  /** The socket has accepted all pending output, after `write` returned `false`. */
  onDrain(): void;
  /** The engine has accepted the whole response. */
  onSent(): void;
  onDisconnect(): void;
}

/** The connection of one request, which each engine implements. Calls after the response has ended are ignored. */
export interface Wire {
  readonly supportsWebSockets: boolean;
  /** Whether the request can still be turned into a WebSocket. */
  readonly upgradable: boolean;
  /** Whether the engine sends the line break after a streamed head or a chunk only with the next chunk, as uWS does. */
  readonly holdsBack: boolean;
  /** Sets the receiver of this request's events. It is called before the handler runs. */
  reportTo(events: WireEvents): void;
  remoteAddress(): string;
  endpoints?(): Endpoints | undefined;
  /** Called before the handler if the request has a body, whose sender may be waiting for `100 Continue`. */
  inviteBody?(): void;
  /** Must be called before the engine's callback returns, unless the response has been sent. */
  listen(expectsBody: boolean): void;
  pause(): void;
  resume(): void;
  /** Sends a whole response. `length` is declared in place of a body, as for HEAD. */
  send(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void;
  /** Begins a streamed response: of exactly `length` bytes, or chunked. */
  open(head: Head, length: number | undefined): void;
  /** Sends the head of a streamed response before any of its body. */
  flushHead?(): void;
  /** Writes a chunk, which must not be empty. If this returns `false`, the next write must wait for `onDrain`. */
  write(chunk: Uint8Array): boolean;
  end(): void;
  /** Drops the connection, so that the client can tell the response is incomplete. */
  dropConnection(): void;
  upgrade(key: string, headers: HttpHeaders, connection: WebSocketConnection): void;
  /** Called about once a second while the request is pending. */
  tick(elapsed: number): void;
}
