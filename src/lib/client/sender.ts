import {
  asAbort,
  type Codec,
  Codecs,
  checkLimits,
  DEFAULT_LIMITS,
  type HeadersInput,
  HttpHeaders,
  isToken,
  KNOWN_CODINGS,
  type Limits,
} from '../http/index.ts';
import { invalidArgument, Mono, type OneSink, type Single, Sinks, SluiceError } from '../reactive/index.ts';
import { redirected } from './redirect.ts';
import { type ClientRequest, type Connector, describeCall, type RawResponse } from './request.ts';
import { type Draft, toRequest } from './request-spec.ts';
import { type BodySettings, ClientResponse } from './response.ts';
import { type Base, parseBase } from './uri.ts';

/**
 * Wraps each call of a client. Call `next` again to retry. A response that the filter discards is released
 * automatically.
 */
export type ClientFilter = (
  request: ClientRequest,
  next: (request: ClientRequest) => Single<ClientResponse>,
) => Mono<ClientResponse> | Promise<ClientResponse>;

export interface ExchangeOptions {
  /** The default headers. A request that sets a header of the same name overrides the default. */
  readonly headers?: HeadersInput | undefined;
  /** Filters that wrap each call. The first filter is the outermost. */
  readonly filters?: readonly ClientFilter[] | undefined;
  /** Codecs for more formats of request and response bodies, or replacements for the built-in codecs. */
  readonly codecs?: readonly Codec[] | undefined;
  /** The limits for response bodies. The defaults are the same as the server's limits for request bodies. */
  readonly limits?: Partial<Limits> | undefined;
  /**
   * The maximum number of redirects to follow. 5 by default. With 0, no redirect is followed.
   *
   * A value of -1 means the same as 0.
   *
   * A redirect to another origin keeps only the headers `Accept`, `Accept-Encoding`, `Accept-Language`, `Range` and
   * `User-Agent`. A redirect is not followed if it would send the body to another origin, resend a stream, or leave
   * HTTPS. A POST that gets 301 or 302 fails with that status. A 303 is followed with a GET, without the body and its
   * headers.
   */
  readonly maxRedirects?: number | undefined;
}

export const EXCHANGE_OPTIONS = ['headers', 'filters', 'codecs', 'limits', 'maxRedirects'] as const;

type Use<T> = (response: ClientResponse) => Mono<T> | Promise<T>;

const ACCEPT_ENCODING = HttpHeaders.of({ 'accept-encoding': KNOWN_CODINGS });
const CANCELLED = asAbort(new SluiceError('SLUICE_CANCELLED', 'The call was cancelled'));

/** Holds the responses of one subscription, and releases all of them at its end, even if a filter dropped some. */
export class Lease {
  private readonly responses: RawResponse[] = [];
  private ended = false;
  private stop: OneSink<never> | undefined = undefined;

  constructor(readonly asksForCompression = false) {}

  hold(response: RawResponse): void {
    if (this.ended) response.release();
    else this.responses.push(response);
  }

  /** Fails `waiting` if the subscription ends first. */
  guard<T>(waiting: Single<T>): Single<T> {
    this.stop ??= Sinks.one();
    return (this.ended ? Mono.error(CANCELLED) : waiting.takeUntilOther(this.stop.asMono())) as Single<T>;
  }

  end(): void {
    this.ended = true;
    this.stop?.tryEmitError(CANCELLED);
    for (const response of this.responses) response.release();
  }
}

/** Takes a client's requests through its filters and redirects to its connector. */
export class Sender {
  private readonly base: Base | undefined;
  private readonly headers: HttpHeaders;
  private readonly compressibleHeaders: HttpHeaders;
  private readonly bodySettings: BodySettings;

  constructor(
    readonly connector: Connector,
    baseUrl: string | URL | undefined,
    private readonly options: ExchangeOptions,
  ) {
    const { maxRedirects = 0 } = options;
    // -1 is a common way to say none.
    if (!(maxRedirects >= -1))
      throw invalidArgument(`maxRedirects must be a number, 0 or more, but is ${maxRedirects}`);
    this.base = baseUrl === undefined ? undefined : parseBase(baseUrl);
    this.headers = HttpHeaders.of(options.headers);
    this.compressibleHeaders = this.headers.concat(ACCEPT_ENCODING);
    this.bodySettings = {
      codecs: new Codecs(options.codecs),
      limits: { ...DEFAULT_LIMITS, ...checkLimits(options.limits ?? {}) },
    };
  }

  draft(method: string): Draft {
    if (!isToken(method)) throw invalidArgument('A method is a name such as GET');
    return { method: method.toUpperCase(), reference: '', query: '', headers: this.headers, payload: undefined };
  }

  exchange(draft: Draft, lease: Lease): Single<ClientResponse> {
    return this.filter(0, toRequest(draft, this.base, this.bodySettings.codecs), lease);
  }

  /** The same as `exchange(...).flatMap(use)`, but saves one operator when the client has no filters. */
  exchangeAnd<T>(draft: Draft, lease: Lease, use: Use<T>): Mono<T> {
    if (this.options.filters?.length) return this.exchange(draft, lease).flatMap(use);
    return this.send(toRequest(draft, this.base, this.bodySettings.codecs), lease, use);
  }

  /** Sends a request whose URL and body are already encoded. */
  forward(request: ClientRequest, lease: Lease): Single<ClientResponse> {
    return this.filter(0, request, lease);
  }

  private filter(index: number, request: ClientRequest, lease: Lease): Single<ClientResponse> {
    const filter = this.options.filters?.[index];
    if (filter === undefined) return this.send(request, lease, Mono.just) as Single<ClientResponse>;
    return Mono.deferContextual((context) => {
      // A filter may await `next`, which loses the Context and cancellation. So both are attached here.
      const next = (changed: ClientRequest): Single<ClientResponse> =>
        lease.guard(this.filter(index + 1, changed, lease)).contextWrite((own) => context.putAll(own));
      return filter(request, next);
    }).single();
  }

  private askingForCompression(headers: HttpHeaders): HttpHeaders {
    return headers === this.headers ? this.compressibleHeaders : headers.concat(ACCEPT_ENCODING);
  }

  private send<T>(request: ClientRequest, lease: Lease, use: Use<T>, redirects = 0): Mono<T> {
    const { maxRedirects = 5 } = this.options;
    const { method, headers } = request;
    // A range, or the length in a HEAD response, would refer to the compressed bytes.
    const asks =
      lease.asksForCompression && method !== 'HEAD' && !headers.has('range') && !headers.has('accept-encoding');
    return this.connector
      .send(asks ? { ...request, headers: this.askingForCompression(headers) } : request)
      .flatMap((raw) => {
        lease.hold(raw);
        const next = maxRedirects > 0 && raw.status >= 300 ? redirected(request, raw) : undefined;
        if (next === undefined) return use(new ClientResponse(raw, request, this.bodySettings, asks));
        if (redirects + 1 > maxRedirects)
          throw new SluiceError(
            'SLUICE_TOO_MANY_REDIRECTS',
            `${describeCall(request)} redirects again after ${redirects} redirects`,
          );
        raw.release();
        return this.send(next, lease, use, redirects + 1);
      });
  }
}
