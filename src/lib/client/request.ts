import type { HttpHeaders } from '../http/index.ts';
import type { Flux, Single } from '../reactive/index.ts';

/** A request that is ready to be sent. To change the request in a filter, copy it: `{ ...request, headers }`. */
export interface ClientRequest {
  /** The HTTP method in upper case, such as `GET`. */
  readonly method: string;
  /** The scheme, host and port, such as `https://example.com:8443`. */
  readonly origin: string;
  /** The path and query, percent-encoded. */
  readonly target: string;
  /** All headers to send, including the client's defaults. They are immutable: `set` and `append` return a copy. */
  readonly headers: HttpHeaders;
  /** The encoded body. A Flux is subscribed to again for each attempt. */
  readonly body: string | Uint8Array | Flux<string | Uint8Array> | undefined;
}

/** Names a call in an error message. The query is left out, because it may hold a secret. */
export function describeCall({ method, origin, target }: ClientRequest): string {
  return `${method} ${origin}${target.split('?', 1)[0]}`;
}

/** A response from a Connector, before decompression and decoding. */
export interface RawResponse {
  readonly status: number;
  readonly headers: HttpHeaders;
  readonly body: Flux<Uint8Array>;
  /** @internal Gives the bytes of `body`, if all of them have arrived in one piece and nobody has subscribed. */
  unreadWhole?(): Uint8Array | undefined;
  /** Frees the connection, and aborts an unfinished exchange. It is safe to call more than once. */
  release(): void;
}

/** Sends requests over the network, or in tests directly to an HttpHandler. */
export interface Connector {
  send(request: ClientRequest): Single<RawResponse>;
  close(): Promise<void>;
}
