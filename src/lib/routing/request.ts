import type { HttpHeaders } from '../http/index.ts';
import {
  ByteFlux,
  badRequest,
  type Fields,
  formReaderOf,
  type Outcome,
  type Part,
  parseCookies,
  parseQuery,
  type RequestHead,
  validateForm,
} from '../http/index.ts';
import type { Logger } from '../logging/index.ts';
import { Context, type ContextKey, Flux, type Single, SluiceError } from '../reactive/index.ts';
import type { Schema } from '../schema/index.ts';
import type { MatchAttempt } from './matching/condition.ts';
import type { RequestCheck } from './pipeline/checks.ts';
import type { RootRun } from './pipeline/root-run.ts';
import { readBytes, readElements, readForm, readParts, readText, readValue } from './request-body.ts';
import { type Draft, RequestBuilder } from './request-builder.ts';

/** An immutable request. `Variables` are the names in its route's own pattern. */
export class ServerRequest<Variables extends string = string> implements RequestHead {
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
  /** @internal Holds the client's address, which is read lazily because reading can cost a system call. */
  readonly peer: Pick<RequestHead, 'remoteAddress'>;
  /** @internal Holds the logger, so that `requestLog` can create its logger lazily. */
  readonly logging: Pick<RequestHead, 'logger'>;
  /** @internal */
  readonly attributes: Context;
  /** @internal The Context in which this request's filter or handler runs. */
  readonly context: Context;
  /** @internal The route and its variables. It is `undefined` in an app-wide filter. */
  readonly match: MatchAttempt | undefined;
  /** @internal Checks that app-wide filters have deferred until the route is known. */
  readonly routeChecks: readonly RequestCheck[] | undefined;
  private fields: Fields | undefined = undefined;
  private parsedCookies: ReadonlyMap<string, string> | undefined = undefined;
  private ownSignal: AbortSignal | undefined = undefined;

  /** @internal Creates the request for the first step, or a copy of `other`. */
  constructor(
    /** @internal The state that all copies share. */ readonly root: RootRun,
    other?: ServerRequest<Variables>,
  ) {
    const head = other ?? root.incoming;
    this.method = head.method;
    this.scheme = head.scheme;
    this.contextPath = head.contextPath;
    this.path = head.path;
    this.query = head.query;
    this.headers = head.headers;
    this.peer = other?.peer ?? head;
    this.logging = other?.logging ?? head;
    this.attributes = other?.attributes ?? Context.empty();
    this.context = other?.context ?? Context.ownedBy(root.label);
    this.match = other?.match;
    this.routeChecks = other?.routeChecks;
  }

  /** The peer's IP address. Read it before the response ends: a first read after the end throws. */
  get remoteAddress(): string {
    return this.peer.remoteAddress;
  }

  /** The logger that was passed to `serve`, unless a filter has replaced the logger for this request. */
  get logger(): Logger {
    return this.logging.logger;
  }

  /** The full URL. The client chooses the host, through the `Host` header, so do not trust the host. */
  get url(): URL {
    const host = this.headers.find('host') ?? '';
    const origin = `${this.scheme}://${host}`;
    const [pathname, search] = [this.contextPath + this.path, this.query && `?${this.query}`];
    // Each setter parses the URL again. So setters are used only for a part that would not stay in its place as text.
    const isPlain = /^\/[!"$->@-~]*$/.test(pathname) && /^[!"$-~]*$/.test(search);
    const url = /^[\w.:[\]-]+$/.test(host) && URL.parse(isPlain ? origin + pathname + search : origin);
    if (!url) throw badRequest('SLUICE_INVALID_HOST', 'The Host header is not a host and port');
    return isPlain ? url : Object.assign(url, { pathname, search });
  }

  /**
   * Aborts when the client disconnects, the timeout passes or shutdown stops waiting for the request.
   *
   * The abort reason's `code` is `SLUICE_CLIENT_GONE`, `SLUICE_DEADLINE`, `SLUICE_IDLE_TIMEOUT`, `SLUICE_SHUTDOWN` or
   * `SLUICE_CANCELLED`.
   */
  get signal(): AbortSignal {
    this.ownSignal ??= (this.match?.signal ?? this.root).signal;
    return this.ownSignal;
  }

  /** The pattern of the route that matched, including the prefixes from `nest`, such as `/orders/{id}`. */
  get pattern(): string | undefined {
    return this.match ? this.match.pattern || undefined : this.root.matchedPattern();
  }

  /** Returns the decoded value of a path variable in the route's own pattern. */
  pathVariable(name: Variables): string {
    const value = this.match?.variable(name);
    if (value !== undefined) return value;
    throw new SluiceError('SLUICE_NO_SUCH_VARIABLE', `The route ${this.pattern} has no variable {${name}}`);
  }

  /** All path variables, including the variables in the prefixes from `nest`. */
  get pathVariables(): Readonly<Record<string, string | undefined>> {
    const captured = this.match?.captured ?? [];
    return Object.fromEntries(
      captured.flatMap((name, index) => (index % 2 === 0 ? [[name, captured[index + 1]]] : [])),
    );
  }

  /** Returns the first value of a query parameter, or `undefined` if the request has no such parameter. */
  queryParam(name: string): string | undefined {
    return this.queryParams.get(name)?.[0];
  }

  /** Every value of each query parameter, decoded as `URLSearchParams` does. */
  get queryParams(): Fields {
    this.fields ??= parseQuery(this.query);
    return this.fields;
  }

  /** Returns a cookie's value, percent-decoded. If two cookies have the same name, the first is used. */
  cookie(name: string): string | undefined {
    return this.cookies.get(name);
  }

  /** All cookies that the client sent, by name. */
  get cookies(): ReadonlyMap<string, string> {
    this.parsedCookies ??= parseCookies(this.headers.get('cookie'));
    return this.parsedCookies;
  }

  /** Returns the value that a filter attached under this key, or `undefined`. Create keys with `Context.key`. */
  attribute<T>(key: ContextKey<T>): T | undefined {
    return this.attributes.get(key);
  }

  /** Returns a required attribute. If no filter has set the attribute, this throws an error that names the key. */
  requireAttribute<T>(key: ContextKey<T>): T {
    const value = this.attributes.get(key);
    if (value !== undefined) return value;
    throw new SluiceError(
      'SLUICE_NO_SUCH_ATTRIBUTE',
      `The request has no attribute "${key.name}"; put the filter that sets it around this route`,
    );
  }

  /** Starts building a changed copy of the request, which a filter can pass to `next`. */
  mutate(): RequestBuilder<Variables> {
    return new RequestBuilder(this);
  }

  /** Calls `callback` once, when the last byte of the response has been sent or the request has been aborted. */
  onFinished(callback: (outcome: Outcome) => void): void {
    this.root.outgoing.onFinished(callback);
  }

  /**
   * Decodes the body with the codec for its `Content-Type`, and validates the value with the schema. A request without
   * a body gets 400, and a request with an unsupported type gets 415.
   *
   * Valibot's default messages are sent without the input values.
   *
   * - Text is decoded by its byte-order mark, then its declared charset, and otherwise as UTF-8. Invalid text gets 400.
   * - Up to two layers of `gzip`, `deflate` or `br` are decompressed, except by `body` and `bodyToBytes`. Corrupt data
   *   gets 400. Other encodings get 415.
   * - To prevent prototype pollution, `__proto__` and `constructor.prototype` are removed from decoded objects.
   */
  bodyToMono<T = unknown>(schema?: Schema<T>): Single<T> {
    return readValue(this, schema);
  }

  /** Emits the elements of a JSON array or of NDJSON. Each element is decoded and validated when it is requested. */
  bodyToFlux<T = unknown>(schema?: Schema<T>): Flux<T> {
    return readElements(this, schema);
  }

  /** Reads the whole body as text. The byte-order mark or the declared charset decides the encoding. */
  bodyToText(): Single<string> {
    return readText(this);
  }

  /** Reads the whole body as it was sent. A compressed body is not decompressed. */
  bodyToBytes(): Single<Uint8Array> {
    return readBytes(this);
  }

  /**
   * Emits the raw body as it arrives, with no size limit. You can subscribe only once, unless a method such as
   * `bodyToBytes` has already read the whole body.
   */
  get body(): Flux<Uint8Array> {
    const { body } = this.root;
    return ByteFlux.of(Flux.defer(() => (body.isRead ? body.read(Infinity, () => (bytes) => bytes) : body.chunks)));
  }

  /** Reads the fields of a URL-encoded form, or of a multipart form that has no files. */
  formData(): Single<Fields>;
  /**
   * Reads the form as an object, and validates it with the schema. Each field is converted to its schema's type, such as
   * a number, a list or a file.
   */
  formData<T>(schema: Schema<T>): Single<T>;
  formData(schema?: Schema): Single<unknown> {
    if (schema === undefined) return readForm(this, false, (fields) => fields);
    const { takesFileParts, toObject } = formReaderOf(schema);
    return readForm(this, takesFileParts, (fields) => validateForm(schema, toObject(fields)));
  }

  /** Emits the parts of a multipart form as they arrive. */
  multipartData(): Flux<Part> {
    return readParts(this);
  }

  /** @internal Returns a copy, whose fields the caller may assign before passing it on. */
  copy(): Draft<ServerRequest<Variables>> {
    return new ServerRequest(this.root, this);
  }
}
