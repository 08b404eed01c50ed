import type { Endpoints, HttpHeaders } from '../http/index.ts';
import type { WebSocketConnection } from './web-socket-connection.ts';

/** A response's status and headers. The engine adds `Date` and the framing itself. */
export interface Head {
  readonly status: number;
  readonly headers: HttpHeaders;
  /** Whether the connection should end with this response. */
  readonly closes: boolean;
}

/** What an engine reports about a request that outlives its first callback. */
export interface WireEvents {
  /** The chunk is the listener's to keep. */
  onData(chunk: Uint8Array, isLast: boolean): void;
  /** The rest of the body could not be kept, through no fault of the client's. */
  onBodyLost(cause: unknown): void;
  /** Some of what was held up has gone out. */
  onProgress(): void;
  /** All that was written has gone out, after `write` returned `false`. */
  onDrain(): void;
  /** The response has been handed over in full. */
  onSent(): void;
  onDisconnect(): void;
}

/** One request's connection: the little that an engine has to provide. Calls after the end are ignored. */
export interface Wire {
  events: WireEvents;
  readonly supportsWebSockets: boolean;
  /** Whether the request can still be turned into a WebSocket. */
  readonly upgradable: boolean;
  /** Whether the line that ends a streamed response's head, or a chunk, goes out only with the next chunk. */
  readonly holdsBack: boolean;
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
  /** Takes a chunk that is not empty. After `false`, the next must wait for `onDrain`. */
  write(chunk: Uint8Array): boolean;
  end(): void;
  /** Drops the connection, so that the client can tell the response is incomplete. */
  dropConnection(): void;
  upgrade(key: string, headers: HttpHeaders, connection: WebSocketConnection): void;
  /** Called about once a second while the request is pending. */
  tick(elapsed: number): void;
}
