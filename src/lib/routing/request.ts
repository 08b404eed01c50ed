import type { HttpHeaders } from '../http/index.ts';
import {
  ByteFlux,
  badRequest,
  codingsOf,
  collectBytes,
  DecoderMemory,
  decodeMultipart,
  decodeText,
  decompressed,
  type Fields,
  type FormFields,
  formReaderOf,
  hasBody,
  type Limits,
  type MediaType,
  multipartFields,
  OCTET_STREAM,
  type Outcome,
  type Part,
  parseCookies,
  parseForm,
  parseMediaType,
  parseQuery,
  type RequestHead,
  spellingOf,
  tooLarge,
  unsupportedType,
  validate,
  validateForm,
} from '../http/index.ts';
import { Context, type ContextKey, Flux, type Single, SluiceError } from '../reactive/index.ts';
import type { Schema } from '../schema/index.ts';
import type { LazySignal, Logger } from '../support/index.ts';
import { Builder, type Draft } from './request-builder.ts';
import type { RequestState, RoutingPass } from './request-state.ts';

/** Builds a changed copy of a request. The builder is immutable. The copy has the same body and signal. */
export interface RequestBuilder<Variables extends string> extends Builder<ServerRequest<Variables>> {}

const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';
const NO_VARIABLES: readonly string[] = [];
/** Shared by every request of the process. */
const memory = new DecoderMemory();

const readTooLate = (): Error =>
  new SluiceError('SLUICE_RESPONSE_ENDED', 'The body was not decoded before the response ended; read it earlier');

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
  /** @internal Left unasked until the address is wanted, since that can cost a system call. */
  readonly peer: Pick<RequestHead, 'remoteAddress'>;
  /** @internal Where its logger comes from, which may make one only when it is asked. */
  readonly logging: Pick<RequestHead, 'logger'>;
  /** @internal */
  readonly attributes: Context;
  /** @internal What its filter or handler runs with. */
  readonly context: Context;
  /** @internal `undefined` until it has been routed. */
  readonly pass: RoutingPass | undefined;
  /** @internal Aborted when the route's own timeout passes. */
  readonly passSignal: LazySignal | undefined;
  /** @internal The `Check`s that app-wide filters have left, to go in front of whichever route matches. */
  readonly routeChecks: readonly unknown[] | undefined;
  private fields: Fields | undefined = undefined;
  private parsedCookies: ReadonlyMap<string, string> | undefined = undefined;
  private ownSignal: AbortSignal | undefined = undefined;

  /** @internal The first view of a request, or a copy of another view. */
  constructor(
    /** @internal */ readonly state: RequestState,
    other?: ServerRequest<Variables>,
  ) {
    const head = other ?? state.request;
    this.method = head.method;
    this.scheme = head.scheme;
    this.contextPath = head.contextPath;
    this.path = head.path;
    this.query = head.query;
    this.headers = head.headers;
    this.peer = other?.peer ?? head;
    this.logging = other?.logging ?? head;
    this.attributes = other?.attributes ?? Context.empty();
    this.context = other?.context ?? Context.ownedBy(state.label);
    this.pass = other?.pass;
    this.passSignal = other?.passSignal;
    this.routeChecks = other?.routeChecks;
  }

  /** The peer's IP address. Read it before the response ends: a first read after the end throws. */
  get remoteAddress(): string {
    return this.peer.remoteAddress;
  }

  /** @internal The address at the other end of the connection, whatever a proxy has said about the client. */
  get peerAddress(): string {
    const { request } = this.state;
    return request.proxyAddress ?? request.remoteAddress;
  }

  /** @internal The path in the client's spelling, for another server or framework, which may have signed it. */
  get sentPath(): string {
    const { sentPath, path } = this.state.request;
    return sentPath === undefined || sentPath === path ? this.path : spellingOf(this.path, sentPath);
  }

  /** The logger that was passed to `serve`, unless a filter has replaced the logger for this request. */
  get logger(): Logger {
    return this.logging.logger;
  }

  /** @internal */
  get limits(): Limits {
    return this.pass?.route?.limits ?? this.state.limits;
  }

  /** @internal */
  get abortReason(): Error | undefined {
    return this.passSignal?.reason ?? this.state.abortReason;
  }

  /** The full URL. The client chooses the host, through the `Host` header, so do not trust the host. */
  get url(): URL {
    const host = this.headers.find('host') ?? '';
    const origin = `${this.scheme}://${host}`;
    if (!/^[\w.:[\]-]+$/.test(host) || !URL.canParse(origin))
      throw badRequest('SLUICE_INVALID_HOST', 'The Host header is not a host and port');
    return Object.assign(new URL(origin), {
      pathname: this.contextPath + this.path,
      search: this.query && `?${this.query}`,
    });
  }

  /**
   * Aborts when the client disconnects, the timeout passes or shutdown stops waiting for the request. The abort reason
   * is an error with a `code`.
   */
  get signal(): AbortSignal {
    this.ownSignal ??= (this.passSignal ?? this.state).signal;
    return this.ownSignal;
  }

  /** The pattern of the route that matched, including the prefixes from `nest`, such as `/orders/{id}`. */
  get pattern(): string | undefined {
    return this.pass ? this.pass.pattern || undefined : this.state.label.pattern;
  }

  /** Returns the decoded value of a path variable in the route's own pattern. */
  pathVariable(name: Variables): string {
    const value = this.findVariable(name);
    if (value !== undefined) return value;
    throw new SluiceError('SLUICE_NO_SUCH_VARIABLE', `The route ${this.pattern} has no variable {${name}}`);
  }

  /** All path variables, including the variables in the prefixes from `nest`. */
  get pathVariables(): Readonly<Record<string, string | undefined>> {
    const captured = this.pass?.captured ?? NO_VARIABLES;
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
    return new Builder<ServerRequest<Variables>>(this);
  }

  /** Calls `callback` once, when the last byte of the response has been sent or the request has been aborted. */
  onFinished(callback: (outcome: Outcome) => void): void {
    this.state.response.onFinished(callback);
  }

  /**
   * Decodes the body with the codec for its `Content-Type`, and validates the value with the schema. A request without
   * a body gets 400, and a request with an unsupported type gets 415.
   */
  bodyToMono<T = unknown>(schema?: Schema<T>): Single<T> {
    return this.state.body.read(this.limits.bodyBytes, () => {
      const decode = hasBody(this.headers) ? this.state.codecs.decoder(this.mediaType(), this.limits) : undefined;
      return this.decompressing((bytes) => {
        if (decode === undefined || bytes.length === 0)
          throw badRequest('SLUICE_MISSING_BODY', 'The request has no body');
        return validate(schema, decode(bytes), 'The body');
      });
    });
  }

  /** Emits the elements of a JSON array or of NDJSON. Each element is decoded and validated when it is requested. */
  bodyToFlux<T = unknown>(schema?: Schema<T>): Flux<T> {
    const { state } = this;
    const elements = Flux.defer(() =>
      state.codecs.decodeElements(this.decoded(this.body, false), this.mediaType(), this.limits, schema),
    );
    return elements.doOnNext(() => state.request.touch());
  }

  /** Reads the whole body as text. The byte-order mark or the declared charset decides the encoding. */
  bodyToText(): Single<string> {
    return this.state.body.read(this.limits.bodyBytes, () =>
      this.decompressing((bytes) => decodeText(bytes, this.mediaType().parameters.get('charset'))),
    );
  }

  /** Reads the whole body as it was sent. A compressed body is not decompressed. */
  bodyToBytes(): Single<Uint8Array> {
    return this.state.body.read(this.limits.bodyBytes, () => (bytes) => bytes);
  }

  /**
   * Emits the raw body as it arrives, with no size limit. You can subscribe only once, unless a method such as
   * `bodyToBytes` has already read the whole body.
   */
  get body(): Flux<Uint8Array> {
    const { body } = this.state;
    return ByteFlux.of(Flux.defer(() => (body.isRead ? body.read(Infinity, () => (bytes) => bytes) : body.chunks)));
  }

  /**
   * @internal The raw body for a mounted handler or a proxy, which cannot read the route's limits. A `bodyBytes` that
   * the program has set applies to it. The default does not, because the body is not held in memory.
   */
  bodyToPassOn(): Flux<Uint8Array> {
    const limit = this.pass?.route?.chosenBodyBytes;
    if (limit === undefined) return this.body;
    if (Number(this.headers.find('content-length')) > limit) throw tooLarge('The body', limit);
    return Flux.defer(() => {
      let size = 0;
      return this.body.doOnNext((chunk) => {
        size += chunk.length;
        if (size > limit) throw tooLarge('The body', limit);
      });
    });
  }

  /** Reads the fields of a URL-encoded form, or of a multipart form that has no files. */
  formData(): Single<Fields>;
  /**
   * Reads the form as an object, and validates it with the schema. Each field is converted to its schema's type, such as
   * a number, a list or a file.
   */
  formData<T>(schema: Schema<T>): Single<T>;
  formData(schema?: Schema): Single<unknown> {
    if (schema === undefined) return this.readForm(false, (fields) => fields);
    const { takesFileParts, toObject } = formReaderOf(schema);
    return this.readForm(takesFileParts, (fields) => validateForm(schema, toObject(fields)));
  }

  /** Emits the parts of a multipart form as they arrive. */
  multipartData(): Flux<Part> {
    return Flux.defer(() => {
      this.requireType(MULTIPART);
      return decodeMultipart(this.decoded(this.body, false), this.headers.find('content-type') as string, this.limits);
    });
  }

  /** @internal A whole form, within `bodyBytes`. */
  readForm<T>(takesFiles: boolean, check: (fields: FormFields) => T | Promise<T>): Single<T> {
    const { limits, headers } = this;
    return this.state.body.read(limits.bodyBytes, () => {
      const { essence, parameters } = this.requireType(FORM, MULTIPART);
      return this.decompressing((bytes) =>
        essence === FORM
          ? check(parseForm(bytes, parameters.get('charset'), limits.parts))
          : multipartFields(bytes, headers.find('content-type') as string, limits, takesFiles).then(check),
      );
    });
  }

  /** @internal */
  findVariable(name: string): string | undefined {
    const captured = this.pass?.captured ?? NO_VARIABLES;
    for (let index = 0; index < captured.length; index += 2) if (captured[index] === name) return captured[index + 1];
    return undefined;
  }

  /** @internal The one way to a changed request: the copy is changed before anybody else has seen it. */
  copy(): Draft<ServerRequest<Variables>> {
    return new ServerRequest(this.state, this);
  }

  /** Puts the undoing of any `Content-Encoding` before a conversion. The limit holds for the decoded bytes too. */
  private decompressing<T>(convert: (bytes: Uint8Array) => T | Promise<T>): typeof convert {
    if (codingsOf(this.headers).length === 0) return convert;
    return async (bytes) =>
      convert(await collectBytes(this.decoded(Flux.just(bytes), true), 'The decoded body', this.limits.bodyBytes));
  }

  private decoded(chunks: Flux<Uint8Array>, isWhole: boolean): Flux<Uint8Array> {
    const onOpen = (stop: (reason: Error) => void): (() => void) => {
      const { signal } = this;
      const onEnd = (): void => stop(signal.reason ?? readTooLate());
      signal.addEventListener('abort', onEnd);
      // A buffered body can still be read after the response, and its limit ends the work.
      if (!isWhole) this.onFinished(onEnd);
      return () => signal.removeEventListener('abort', onEnd);
    };
    return decompressed(chunks, this.headers, { limit: this.limits.bodyBytes, isWhole, memory, onOpen });
  }

  private mediaType(): MediaType {
    return parseMediaType(this.headers.find('content-type') ?? '') ?? OCTET_STREAM;
  }

  private requireType(...essences: readonly string[]): MediaType {
    const type = this.mediaType();
    if (!essences.includes(type.essence)) throw unsupportedType(essences);
    return type;
  }
}
