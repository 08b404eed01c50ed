import {
  asByteStream,
  ByteFlux,
  type CookieOptions,
  checkStatus,
  escapeUrl,
  type HeadersInput,
  HttpHeaders,
  type ServerSentEvent,
  type StreamFormat,
  type WebSocketHandler,
  type WebSocketMessage,
  withCookie,
} from '../http/index.ts';
import type { Scope } from '../reactive/index.ts';
import {
  checkOptions,
  Flux,
  invalidArgument,
  type Mono,
  type Publisher,
  SluiceError,
  type ValueOf,
} from '../reactive/index.ts';
import type { ServerRequest } from './request.ts';
import { headersOf } from './web-response.ts';

/** The sources that `body` can stream. Node and web streams are accepted, because they are async iterables. */
export type StreamSource<T = unknown> = Publisher<T> | AsyncIterable<T> | (Iterable<T> & object);

/** A response's body. `prepare` encodes a `value` into a `whole`, and a `stream` into `chunks`. */
export type Content =
  /** `json` is set if a contract has already encoded the value. The built-in JSON codec then sends it. */
  | { readonly kind: 'value'; readonly given: unknown; readonly json?: string | Uint8Array }
  | StreamContent
  | ({ readonly kind: 'whole'; readonly encoded: string | Uint8Array } & Encoded)
  | ({
      readonly kind: 'chunks';
      readonly encoded: Flux<string | Uint8Array>;
      readonly format: StreamFormat | undefined;
      readonly origin: Origin | undefined;
    } & Encoded)
  /** The body of a web Response was `null`. In an answer to HEAD, this does not mean that the length is 0. */
  | { readonly kind: 'omitted'; readonly given: undefined }
  | {
      readonly kind: 'socket';
      readonly given: WebSocketHandler;
      readonly protocols: readonly string[];
      readonly origin?: Origin;
    };

/** The handler or filter that returned a stream. The stream uses that handler's Context, Scope and logger. */
export interface Origin {
  readonly request: ServerRequest;
  readonly scope: Scope;
}

export interface StreamContent {
  readonly kind: 'stream';
  readonly given: unknown;
  readonly values: Flux<unknown>;
  /** Whether the elements are bytes or text to send unchanged, whatever the Content-Type is. */
  readonly raw: boolean;
  readonly heartbeat: number;
  /** Whether an event stream's head waits for the first element, as the heads of other streams do. */
  readonly waitsForFirst?: boolean;
  /**
   * Set by a contract, whose client parses the elements. `mixed` means that both strings and other values can occur.
   */
  readonly typed?: 'alike' | 'mixed';
  readonly origin?: Origin | undefined;
  /** Default headers that come from the body, such as a Blob's type. */
  readonly defaults?: HttpHeaders;
  /**
   * Set if the body comes from an upstream server or a web Response. The headers are then sent unchanged, and the head
   * waits only briefly for the body.
   */
  readonly relayedFrom?: 'upstream' | 'web' | undefined;
}

interface Encoded {
  readonly given: unknown;
  /** The Content-Type, if Sluice inferred it from the body and the user did not set it. */
  readonly inferredType: string | undefined;
  /** The Content-Type that the body was encoded for. If a filter sets another type, `unencoded` is encoded again. */
  readonly encodedFor: string | undefined;
  /** The body before encoding. It is `undefined` after a filter has changed the bytes, as compression does. */
  readonly unencoded: Content | undefined;
}

/** The body type of a response that streams values of type `T`. */
export interface Streamed<T> {
  /** This field exists only for the type checker, and has no value at run time. */
  readonly elements: T;
}

/** Carries the types of a WebSocket's messages in the type of its response. */
export interface Talking<In, Out> {
  /** This field exists only for the type checker, and has no value at run time. */
  readonly messageTypes?: { readonly take: (message: In) => void; readonly give: Out };
}

const NO_HEADERS = HttpHeaders.of();
const DEFAULT_HEARTBEAT = 15_000;

/**
 * An immutable response. Its type carries the status and the body.
 *
 * `response.body` holds the value or stream that you gave, before encoding, or `undefined` without a body.
 *
 * @example
 * ```ts
 * import { ServerResponse } from 'sluice';
 *
 * ServerResponse.created('/books/7').header('cache-control', 'no-store').bodyValue({ id: 7 });
 * ```
 */
export class ServerResponse<Status extends number = number, Body = unknown> {
  /** This field exists only for the type checker, and has no value at run time. */
  declare readonly bodyType: Body;

  /** @internal */
  constructor(
    /** The HTTP status, which is from 200 to 599, or 101 for a WebSocket. */
    readonly status: Status,
    /** The headers that have been set so far. To change them, start with `ServerResponse.from`. */
    readonly headers: HttpHeaders,
    /** @internal */ readonly content: Content | undefined,
  ) {}

  /** Begins a response with any status from 200 to 599. */
  static status<Status extends number>(status: Status): ResponseBuilder<Status> {
    return new ResponseBuilder(checkStatus(status) as Status, NO_HEADERS, undefined);
  }

  /** Begins a 200 response. Finish it with `bodyValue`, `body` or `build`. */
  static ok(): ResponseBuilder<200> {
    return OK;
  }

  /** Begins a 201 response, with the `Location` of the new resource. */
  static created(location: string | URL): ResponseBuilder<201> {
    return ServerResponse.status(201).location(location);
  }

  /** Begins a 202 response, which tells the client that the work continues after the response. */
  static accepted(): ResponseBuilder<202> {
    return ServerResponse.status(202);
  }

  /** Begins a 204 response, which never has a body. */
  static noContent(): ResponseBuilder<204> {
    return ServerResponse.status(204);
  }

  /** Begins a 303 redirect, which a browser follows with a GET. Use it after a form has been submitted. */
  static seeOther(location: string | URL): ResponseBuilder<303> {
    return ServerResponse.status(303).location(location);
  }

  /** Begins a 307 redirect, which a client follows with the same method and body. */
  static temporaryRedirect(location: string | URL): ResponseBuilder<307> {
    return ServerResponse.status(307).location(location);
  }

  /** Begins a 308 redirect, which a client follows with the same method and body. The client may cache the redirect. */
  static permanentRedirect(location: string | URL): ResponseBuilder<308> {
    return ServerResponse.status(308).location(location);
  }

  /** Begins a 400 response. To send an RFC 9457 problem, throw an `HttpError` instead. */
  static badRequest(): ResponseBuilder<400> {
    return ServerResponse.status(400);
  }

  /** Begins a 404 response. To send an RFC 9457 problem, throw an `HttpError` instead. */
  static notFound(): ResponseBuilder<404> {
    return ServerResponse.status(404);
  }

  /** Begins a 422 response, for a request that is well formed but cannot be carried out. */
  static unprocessableContent(): ResponseBuilder<422> {
    return ServerResponse.status(422);
  }

  /**
   * Upgrades the connection to a WebSocket. The subprotocol is the first of `protocols` that the client offers. A
   * request that is not a WebSocket handshake gets 426.
   *
   * When the socket closes, the handler still gets the messages that have arrived, and then `incoming` completes. If
   * the output does not end, it is cancelled 5 seconds after the last message, and at most 30 seconds after the close.
   * Use `closeStatus` to learn of the close at once.
   *
   * The socket ends without a code (1006) if the client reads nothing for `idleTimeout`, or on uWS, if a message
   * exceeds twice the limit. If a handler never subscribes to `incoming`, excess messages are dropped and the socket
   * stays open.
   */
  static webSocket<In = WebSocketMessage, Out = WebSocketMessage | ServerSentEvent>(
    handler: WebSocketHandler<In, NoInfer<Out>>,
    options: { readonly protocols?: readonly string[] } = {},
  ): ServerResponse<101, undefined> & Talking<In, Out> {
    checkOptions('webSocket', options, ['protocols']);
    const given = handler as unknown as WebSocketHandler;
    return new ServerResponse<101, undefined>(101, NO_HEADERS, {
      kind: 'socket',
      given,
      protocols: options.protocols ?? [],
    });
  }

  /** Returns a builder that has the status, headers and body of a web `Response`. */
  static from(other: Response): ResponseBuilder<number, unknown>;
  /** Returns a builder that has another response's status, headers and body. */
  static from<Status extends number, Body>(other: ServerResponse<Status, Body>): ResponseBuilder<Status, Body>;
  static from(other: ServerResponse | Response): ResponseBuilder<number, unknown> {
    if (other instanceof ServerResponse) return new ResponseBuilder(other.status, other.headers, other.content);
    const head = ServerResponse.status(other.status).addHeaders(headersOf(other));
    if (other.body !== null) return ServerResponse.from(head.relayedBody(other.body, 'web'));
    return new ResponseBuilder(other.status, head.build().headers, { kind: 'omitted', given: undefined });
  }

  /** The value or stream that was given as the body. */
  get body(): unknown {
    return this.content?.given;
  }

  /** @internal */
  withHeaders(headers: HttpHeaders): ServerResponse<Status, Body> {
    return headers === this.headers ? this : new ServerResponse(this.status, headers, this.content);
  }
}

/** An immutable builder for a response. Finish with `build`, `bodyValue` or `body`. */
export class ResponseBuilder<Status extends number, Body = undefined> {
  /** @internal */
  constructor(
    private readonly code: Status,
    private readonly fields: HttpHeaders,
    private readonly content: Content | undefined,
  ) {}

  /** Changes the status, and keeps the headers and body. */
  status<Other extends number>(status: Other): ResponseBuilder<Other, Body> {
    return new ResponseBuilder(checkStatus(status) as Other, this.fields, this.content);
  }

  /** Sets a header, and replaces its existing values. Pass no value to remove the header. */
  header(name: string, ...values: readonly (string | number)[]): ResponseBuilder<Status, Body> {
    const fields = values.reduce((all: HttpHeaders, value) => all.append(name, value), this.fields.delete(name));
    return this.with(fields, name.length === 'content-type'.length && name.toLowerCase() === 'content-type');
  }

  /** Sets several headers, and replaces the existing values of those headers. */
  headers(headers: HeadersInput): ResponseBuilder<Status, Body> {
    const given = HttpHeaders.of(headers);
    return this.with(this.fields.overriddenBy(given), given.has('content-type'));
  }

  /** Adds header values and keeps the existing values. Use it for headers such as `Vary` or `Link`. */
  addHeaders(headers: HeadersInput): ResponseBuilder<Status, Body> {
    return this.with(this.fields.concat(headers));
  }

  /** Sets `Content-Type`, which also chooses the codec that encodes the body. */
  contentType(type: string): ResponseBuilder<Status, Body> {
    return this.header('content-type', type);
  }

  /** Sets `Location`. Characters that are not allowed in a URL are escaped. */
  location(location: string | URL): ResponseBuilder<Status, Body> {
    return this.header('location', escapeUrl(String(location)));
  }

  /**
   * Adds a cookie. Its value is percent-encoded. Over HTTPS, the cookie is `Secure` by default.
   *
   * A cookie named `__Host-…` or `__Secure-…` is always `Secure`, and options that contradict the prefix are refused.
   */
  cookie(name: string, value: string, options?: CookieOptions): ResponseBuilder<Status, Body> {
    return this.with(withCookie(this.fields, name, value, options));
  }

  /**
   * Sets `ETag`, and adds quotes if the tag has none. A GET or HEAD request whose `If-None-Match` contains this tag
   * gets 304.
   */
  eTag(tag: string): ResponseBuilder<Status, Body> {
    const quoted = /^(W\/)?".*"$/.test(tag) ? tag : `"${tag}"`;
    if (/^(W\/)?"[^"\s]*"$/.test(quoted)) return this.header('etag', quoted);
    throw new SluiceError('SLUICE_INVALID_HEADER', 'An ETag cannot hold quotes or white space');
  }

  /** Sets `Last-Modified`. A GET or HEAD request whose `If-Modified-Since` is this time or later gets 304. */
  lastModified(time: Date | number): ResponseBuilder<Status, Body> {
    const date = new Date(time);
    if (Number.isNaN(date.getTime())) throw new SluiceError('SLUICE_INVALID_HEADER', 'lastModified takes a valid date');
    return this.header('last-modified', date.toUTCString());
  }

  /** Builds the response without a body. After `ServerResponse.from`, the response keeps the original body. */
  build(): ServerResponse<Status, Body> {
    return new ServerResponse(this.code, this.fields, this.content);
  }

  /**
   * Builds the response with one value as its body. A string is sent as text. Bytes, a Blob and a Node or web stream
   * are sent unchanged. Any other value is sent as JSON, or encoded by the codec for the `Content-Type` that you set.
   *
   * In JSON, a Map becomes an object and a Set becomes an array. A BigInt, promise, Mono, or Error without `toJSON`
   * fails with `SLUICE_NOT_ENCODABLE`.
   */
  bodyValue<T>(value: T): ServerResponse<Status, T> {
    const fields = this.fieldsForNewBody();
    const stream = asByteStream(value);
    if (stream === undefined) return new ServerResponse(this.code, fields, { kind: 'value', given: value });
    const content = {
      kind: 'stream',
      given: value,
      values: stream.chunks,
      raw: true,
      heartbeat: Infinity,
      defaults: stream.headers,
    } as const;
    return new ServerResponse(this.code, fields, content);
  }

  /**
   * Streams the elements as the body. If no `Content-Type` is set, bytes are sent unchanged, and `Accept` chooses the
   * format of other values: a JSON array, NDJSON or server-sent events.
   *
   * An event stream sends a comment every `heartbeat` milliseconds (15,000 by default). Its status and headers are sent
   * at once. With `waitForFirst` they wait for the first element, so an earlier error is sent with its own status.
   *
   * - If you set `Content-Length`, send exactly that many bytes, or the response fails.
   * - An empty Flux has no element to show its type, so it is sent as `[]` unless it is the body of a request or
   *   response. Use `rawBody` for your own Flux of bytes.
   *
   * An event stream of a contract, or one whose format `Accept` has chosen, may be a finite list. Unless it follows a
   * topic, it gets 5 seconds to finish at shutdown, and is then aborted.
   *
   * With `waitForFirst`, no heartbeat is sent before the first element, and the route's timeout covers that wait.
   */
  body<S extends StreamSource>(
    source: S,
    options?: { readonly heartbeat?: number; readonly waitForFirst?: boolean },
  ): ServerResponse<Status, BodyOf<S>> {
    checkOptions('body', options, ['heartbeat', 'waitForFirst']);
    // An empty stream has no chunk to show that it holds bytes, but its class can show that.
    const isBytes = source instanceof ByteFlux || Reflect.get(Object(source), 'readableObjectMode') === false;
    return this.streaming(source, isBytes, options?.heartbeat ?? DEFAULT_HEARTBEAT, {
      waitsForFirst: options?.waitForFirst === true,
    });
  }

  /** Streams bytes or text unchanged, whatever the `Content-Type` is. Nothing is encoded or added. */
  rawBody(source: StreamSource<Uint8Array | string>): ServerResponse<Status, Streamed<Uint8Array>> {
    return this.streaming(source, true, Infinity);
  }

  /** @internal */
  relayedBody(source: StreamSource, from: StreamContent['relayedFrom'] = 'upstream'): ServerResponse<Status> {
    return this.streaming(source, true, Infinity, { relayedFrom: from });
  }

  private streaming<Sent>(
    given: StreamSource,
    raw: boolean,
    heartbeat: number,
    head?: Pick<StreamContent, 'relayedFrom' | 'waitsForFirst'>,
  ): ServerResponse<Status, Sent> {
    if (typeof given !== 'object' || given === null || given instanceof Uint8Array) {
      throw invalidArgument('body takes a Publisher, iterable or stream; for one value use bodyValue');
    }
    if (!(heartbeat > 0)) throw invalidArgument('heartbeat must be above 0; Infinity sends none');
    const content = { kind: 'stream', given, values: Flux.from(given), raw, heartbeat, ...head } as const;
    return new ServerResponse(this.code, this.fieldsForNewBody(), content);
  }

  private with(fields: HttpHeaders, setsType = false): ResponseBuilder<Status, Body> {
    const { content } = this;
    const isNowByHand = setsType && content !== undefined && 'inferredType' in content;
    return new ResponseBuilder(
      this.code,
      fields,
      isNowByHand ? { ...content, given: content.given, inferredType: undefined } : content,
    );
  }

  /** Removes the old body's length and inferred type, which would be wrong for the new body. */
  private fieldsForNewBody(): HttpHeaders {
    const { content, fields } = this;
    if (content === undefined) return fields;
    const isInferred = 'inferredType' in content && content.inferredType === fields.find('content-type');
    return isInferred ? fields.delete('content-length', 'content-type') : fields.delete('content-length');
  }
}

/** A Mono is sent as a single value. */
type BodyOf<S> = S extends Mono<infer T> ? T : Streamed<ValueOf<S>>;

const OK = ServerResponse.status(200);
