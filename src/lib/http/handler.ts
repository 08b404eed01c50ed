import type { Logger } from '../logging/index.ts';
import type { Flux, Mono, Publisher, Single } from '../reactive/index.ts';
import type { ServerSentEvent } from './codecs/sse.ts';
import type { HeadersInput, HttpHeaders } from './headers/headers.ts';
import type { StartGate } from './start-gate.ts';

/** The function that a server calls for each request. The response ends at the latest when the returned Mono ends. */
export type HttpHandler = (request: ServerHttpRequest, response: ServerHttpResponse) => Mono<void>;

/** What is known of a request before its body. */
export interface RequestHead {
  /** The HTTP method as the client sent it, such as `GET`. */
  readonly method: string;
  /** The scheme is `https` if this server terminated TLS, or if a trusted proxy says that it did. */
  readonly scheme: 'http' | 'https';
  /** The prefix that `mount` removed from the path. It is empty if there is no prefix. */
  readonly contextPath: string;
  /** The path without the context path. Needless escapes are decoded, and the others are in upper case. */
  readonly path: string;
  /** The query string without the `?`, still percent-encoded. */
  readonly query: string;
  /** The request headers. They are immutable, and their names are case-insensitive. */
  readonly headers: HttpHeaders;
  /** The peer's IP address. Read it before the response ends: a first read after the end throws. */
  readonly remoteAddress: string;
  /** The logger that was passed to `serve`, unless a filter has replaced the logger for this request. */
  readonly logger: Logger;
}

/** What an engine knows of the two ends of a connection, besides the peer's address. */
export interface Endpoints {
  readonly remotePort?: number | undefined;
  readonly localAddress?: string | undefined;
  readonly localPort?: number | undefined;
}

/** The low-level request that a server passes to an HttpHandler. */
export interface ServerHttpRequest extends RequestHead {
  /** The body as it arrives, for one subscriber. The upload pauses while the subscriber requests nothing. */
  readonly body: Flux<Uint8Array>;
  /** Aborts when the response is no longer needed. The abort reason is an error with a `code`. */
  readonly signal: AbortSignal;
  /** Resets the idle timeout. Call it while you are still processing bytes that you have already read from `body`. */
  touch(): void;
  /** @internal The whole path as the client sent it, before it was made canonical. */
  readonly sentPath?: string | undefined;
  /** @internal The address of the trusted proxy, if `remoteAddress` comes from that proxy's header. */
  readonly proxyAddress?: string | undefined;
  /**
   * @internal Calls back when the whole body has arrived, or at once if it already has. An aborted body never calls
   * back.
   */
  onReceived?(callback: () => void): void;
  /** @internal Calls back when `signal` aborts, or at once if it has, and costs less than creating the signal. */
  onAbort?(callback: (reason: Error) => void): void;
  /** @internal */
  endpoints?(): Endpoints | undefined;
}

/** The response that is being written. The status and headers are not sent until a body is given. */
export interface ServerHttpResponse {
  /** Replaces the default of 200. It throws once a body has been given. */
  setStatus(status: number): void;
  /** Adds header values and keeps the existing values. It throws once a body has been given. */
  addHeaders(headers: HeadersInput): void;
  /** Sends the whole body at once, and ends the response. */
  send(body?: string | Uint8Array): void;
  /** Streams the body, no faster than the client reads. If `body` fails partway, the connection is closed. */
  writeWith(body: Publisher<Uint8Array | string>): Mono<void>;
  /** @internal */
  writeWith(body: Publisher<Uint8Array | string>, format: StreamFormat | undefined): Mono<void>;
  /** Throws an HttpError with the reason if this request cannot be upgraded to a WebSocket. */
  checkUpgrade(): void;
  /** Starts a WebSocket, with the sub-protocol that was agreed, if any. */
  upgrade(handler: WebSocketHandler, protocol?: string): void;
  /** Calls `callback` once, when the last byte of the response has been sent or the request has been aborted. */
  onFinished(callback: (outcome: Outcome) => void): void;
  /** @internal With `isScopeFree`, the callback reads no AsyncLocalStorage, so its async scope is not restored. */
  onFinished(callback: (outcome: Outcome) => void, isScopeFree: boolean): void;
}

/** What a server has to know about the format of a streamed body. */
export interface StreamFormat {
  /**
   * Padding that the client's parser ignores. Text padding may follow a line of text, and byte padding may follow
   * bytes.
   */
  readonly filler: string | Uint8Array;
  /**
   * Ends the body early, with the bytes that close its format. Without this function, the body can end after any chunk.
   */
  readonly finish?: () => void;
  /**
   * Whether this event stream carries a finite list. Shutdown must not end it cleanly, or the client would think that
   * the list is complete.
   */
  readonly isList?: boolean | undefined;
}

/** Describes how a request ended. */
export interface Outcome {
  /** The status that was sent. It is `undefined` if the client disconnected before a status was sent. */
  readonly status: number | undefined;
  /** Whether the whole response was sent. */
  readonly completed: boolean;
  /** The error that kept the response from completing, if any. */
  readonly error: unknown;
}

/** A text or binary message. */
export type WebSocketMessage = string | Uint8Array;

/**
 * Receives the incoming messages and returns the messages to send. When the returned messages end, the socket closes.
 * For a `ServerSentEvent`, only the data is sent.
 */
export type WebSocketHandler<In = WebSocketMessage, Out = WebSocketMessage | ServerSentEvent> = (
  incoming: Flux<In>,
  session: WebSocketSession,
) => Publisher<Out> | AsyncIterable<Out>;

/** Describes an open WebSocket, and lets the handler close it. */
export interface WebSocketSession {
  /** The sub-protocol that both sides agreed on, if any. */
  readonly protocol: string | undefined;
  /** Emits the close code and reason when either side closes the socket. */
  readonly closeStatus: Single<{ readonly code: number; readonly reason: string }>;
  /** Closes the socket with a code (1000 by default) and a reason of up to 123 bytes. */
  close(code?: number, reason?: string): void;
  /** @internal The upgrade waits while a live source holds this gate. */
  readonly gate: StartGate;
  /** @internal Stops or starts reading from the client, on an engine that can. */
  setPaused?(isPaused: boolean): void;
}
