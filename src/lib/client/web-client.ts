import { HttpHeaders } from '../http/index.ts';
import { checkOptions, Flux, Mono, type Source, type ValueOf } from '../reactive/index.ts';
import { type AgentOptions, CONNECTION_OPTIONS } from './agent.ts';
import { type Draft, Requester, RequestSpec } from './request-spec.ts';
import type { ClientResponse } from './response.ts';
import { Retrieval } from './retrieval.ts';
import { EXCHANGE_OPTIONS, type ExchangeOptions, Lease, Sender } from './sender.ts';
import { undiciConnector } from './undici.ts';

/**
 * The defaults for all requests of a WebClient, and the limits of its connections.
 *
 * For timeouts and `connections`, 0 and `Infinity` mean no limit. If a count or timeout is negative or not a number,
 * `WebClient.create` and `proxy` throw `SLUICE_INVALID_ARGUMENT`.
 */
export interface WebClientOptions extends ExchangeOptions, AgentOptions {}

const USER_AGENT = HttpHeaders.of({ 'user-agent': 'sluice' });

/**
 * A request of a WebClient. Each subscription sends the request again. Cancelling a subscription aborts its request.
 */
export class WebClientRequest extends RequestSpec {
  /** @internal */
  constructor(
    private readonly sender: Sender,
    draft: Draft,
    private readonly asksForCompression = false,
  ) {
    super(draft);
  }

  /** Lets you choose how to read the response. An error status makes the call fail. */
  retrieve(): Retrieval {
    return new Retrieval(this);
  }

  /** Passes the response to `use`, whatever its status. The connection is released when the result of `use` arrives. */
  exchangeToMono<T, Absent extends undefined = never>(
    use: (response: ClientResponse) => Mono<T, Absent> | Promise<T>,
  ): Mono<T, Absent> {
    const result = Mono.using(
      () => new Lease(this.asksForCompression),
      (lease) => this.sender.exchangeAnd(this.draft, lease, use),
      (lease) => lease.end(),
    );
    return result as Mono<T, Absent>;
  }

  /**
   * Passes the response to `use`, whatever its status, and emits the values of the source that `use` returns. The
   * connection is released when that source ends or is cancelled.
   */
  exchangeToFlux<S extends Source<unknown>>(use: (response: ClientResponse) => S): Flux<ValueOf<S>> {
    const result = Flux.using(
      () => new Lease(this.asksForCompression),
      (lease) => this.sender.exchange(this.draft, lease).flatMapMany(use),
      (lease) => lease.end(),
    );
    return result as Flux<ValueOf<S>>;
  }

  /** @internal Returns a copy that asks for compression. Use it only where the body will be decoded. */
  compressible(): WebClientRequest {
    return new WebClientRequest(this.sender, this.draft, true);
  }

  /** @internal */
  protected derive(draft: Draft): this {
    return new WebClientRequest(this.sender, draft, this.asksForCompression) as this;
  }
}

/**
 * An HTTP client for calling other services. Create it once and reuse it, because it holds a connection pool.
 *
 * The default `User-Agent` is `sluice`. You cannot send the CONNECT method, or the headers `Expect`, `Keep-Alive`,
 * `Transfer-Encoding` and `Upgrade`. With `proxy`, put credentials in the proxy URL, because `Proxy-Authorization` is
 * rejected too.
 *
 * When `retrieve()` reads values, text or events, the client asks for gzip, deflate or br, and decompresses the
 * response. Other calls, including HEAD and range requests, do not ask for compression. If you set `Accept-Encoding`
 * yourself, `bodyToBytes` and `bodyToChunks` give the compressed bytes. The server's decompression limits apply, and
 * all clients in a process share 96 MiB for Brotli.
 *
 * An idle connection is kept for 4 s, or slightly less than the server's `Keep-Alive` header says. If the server closes
 * the connection sooner, a call can fail as unreachable. Use `retry(1)` for calls that are safe to repeat.
 *
 * A request that cannot be sent, for example because the `tls` key cannot be loaded, fails with
 * `SLUICE_INVALID_ARGUMENT`, which circuit breakers ignore. A body that does not match your `Content-Length` fails with
 * `SLUICE_WRONG_LENGTH`.
 *
 * These limits come from undici, the underlying client:
 *
 * - If a response has neither `Content-Length` nor chunked encoding, a connection reset looks like the body's end.
 * - An unexpected `100 Continue` fails the call.
 * - A server that responds and closes during a large upload may be reported as unreachable.
 * - A call that is cancelled while waiting counts towards `maxPending` until a connection is free.
 *
 * @example
 * ```ts
 * import { WebClient } from 'sluice/client';
 *
 * const stock = WebClient.create('http://127.0.0.1:8081');
 * const item = await stock.get().uri('/items/{id}', { id: 7 }).retrieve().bodyToMono();
 * ```
 */
export class WebClient extends Requester<WebClientRequest> {
  /** @internal */
  constructor(private readonly sender: Sender) {
    super();
  }

  /**
   * Creates a client. Request paths are appended to the base URL's path. Without a base URL, each request needs a full
   * URL.
   */
  static create(baseUrl?: string | URL, options: WebClientOptions = {}): WebClient {
    checkOptions('WebClient.create', options, [...EXCHANGE_OPTIONS, ...CONNECTION_OPTIONS, 'lookup']);
    const headers = HttpHeaders.of(options.headers).withDefaults(USER_AGENT);
    return new WebClient(new Sender(undiciConnector(options), baseUrl, { ...options, headers }));
  }

  /** Begins a request with any method, such as `PROPFIND`. */
  method(method: string): WebClientRequest {
    return new WebClientRequest(this.sender, this.sender.draft(method));
  }

  /** Closes the connections, and fails the calls in progress. Idle connections never keep a process alive. */
  close(): Promise<void> {
    return this.sender.connector.close();
  }
}
