import {
  asAbort,
  checkStatus,
  contentLength,
  EMPTY_COMMENT,
  EVENT_STREAM,
  forbidsBody,
  type HeadersInput,
  HttpError,
  HttpHeaders,
  isToken,
  listsToken,
  type Outcome,
  PROBLEM_HEADERS,
  type ServerHttpResponse,
  type StreamFormat,
  stringifyJson,
  type WebSocketHandler,
} from '../http/index.ts';
import { Flux, Mono, type MonoSink, type Publisher, Scope, SluiceError, tied } from '../reactive/index.ts';
import { Download } from './download.ts';
import type { Exchange } from './exchange.ts';
import { checkHandshake } from './handshake.ts';
import { OutcomeObservers } from './outcome.ts';
import type { IncomingRequest } from './request.ts';
import type { Head, Wire } from './wire.ts';

export function abortError(code: string, message: string): Error {
  return asAbort(new SluiceError(code, message));
}

/** The response that an HttpHandler writes to. It keeps the head until there is a body, and writes both to the wire. */
export class OutgoingResponse implements ServerHttpResponse {
  private state: 'open' | 'committed' | 'finished' = 'open';
  /** The milliseconds since the client last read pending output. It is `undefined` while no output is pending. */
  private stalledFor: number | undefined = undefined;
  private download: Download | undefined = undefined;
  private mustClose = false;
  private status = 200;
  private headers = HttpHeaders.of();
  private headSent = false;
  private format: StreamFormat | undefined = undefined;
  private readonly observers: OutcomeObservers;

  constructor(
    private readonly exchange: Exchange,
    private readonly wire: Wire,
    private readonly request: IncomingRequest,
  ) {
    this.observers = new OutcomeObservers(request.logger);
  }

  /** Whether the response has not been given a body yet. */
  get isUnanswered(): boolean {
    return this.state === 'open';
  }

  get isFinished(): boolean {
    return this.state === 'finished';
  }

  setStatus(status: number): void {
    if (this.isOpen()) this.status = checkStatus(status);
  }

  addHeaders(headers: HeadersInput): void {
    if (this.isOpen()) this.headers = this.headers.concat(headers);
  }

  send(body?: string | Uint8Array): void {
    if (body !== undefined && typeof body !== 'string' && !(body instanceof Uint8Array)) {
      throw new SluiceError('SLUICE_NOT_ENCODABLE', 'A body must be a string or bytes');
    }
    if (!this.isOpen()) return;
    this.state = 'committed';
    this.sendWhole(body, 0);
  }

  writeWith(body: Publisher<Uint8Array | string>, format?: StreamFormat): Mono<void> {
    return Mono.create((sink) => {
      if (!this.isOpen()) return sink.success();
      this.state = 'committed';
      this.format = format;
      if (this.request.method !== 'HEAD' && !forbidsBody(this.status)) return this.stream(body, sink);
      this.sendWhole(undefined, undefined);
      sink.success();
    });
  }

  checkUpgrade(): void {
    checkHandshake(this.request, this.wire, this.exchange.isShuttingDown);
  }

  upgrade(handler: WebSocketHandler, protocol?: string): void {
    if (!this.isOpen()) return;
    this.checkUpgrade();
    if (protocol !== undefined && !isToken(protocol))
      throw new SluiceError('SLUICE_INVALID_HEADER', 'The sub-protocol is not a valid name');
    this.state = 'committed';
    this.status = 101;
    // Caches the address for the socket's handler, because the engine cannot provide it after the upgrade.
    void this.request.remoteAddress;
    const key = this.request.headers.find('sec-websocket-key') as string;
    const connection = this.exchange.newWebSocket(protocol);
    this.observers.add(({ completed }) => completed || connection.abandon());
    connection.start(handler, () => this.wire.upgrade(key, this.takeHead(false).headers, connection));
  }

  onFinished(callback: (outcome: Outcome) => void, isScopeFree = false): void {
    const scope = isScopeFree ? undefined : new Scope();
    this.observers.add(scope ? (outcome) => scope.runInAsyncScope(callback, undefined, outcome) : callback);
  }

  /** Stops the handler from changing the response, so that the exchange can send its own answer. */
  commit(): void {
    this.state = 'committed';
  }

  /** Answers in a later task. If the response ended now, uWS would serve any smuggled request in the same read. */
  refuseAndClose(error: HttpError): void {
    [this.state, this.mustClose] = ['committed', true];
    setImmediate(() => this.sendProblem(error));
  }

  onProgress(): void {
    if (this.stalledFor !== undefined) this.stalledFor = 0;
  }

  onDrain(): void {
    this.stalledFor = undefined;
    this.download?.resume();
  }

  /** Adds to the time for which the client has read nothing, and returns the total. */
  addStall(elapsed: number): number {
    if (this.stalledFor !== undefined) this.stalledFor += elapsed;
    return this.stalledFor ?? 0;
  }

  stopStreaming(): void {
    this.download?.stop();
  }

  finish(): void {
    this.state = 'finished';
  }

  /** Sends the error as a problem, and discards the status and headers that were set. */
  sendProblem(error: HttpError): void {
    let body: string;
    try {
      body = stringifyJson(error.problem);
    } catch (failure) {
      this.request.logger.error({ err: failure }, 'a problem could not be encoded');
      return this.sendProblem(HttpError.from(failure));
    }
    this.status = error.status;
    this.headers = PROBLEM_HEADERS.concat(error.headers);
    this.sendWhole(body, 0);
  }

  /** Whether the body is a list that is sent as events. Unlike other event streams, a list may soon end by itself. */
  get isEventList(): boolean {
    return this.download !== undefined && this.format?.isList === true;
  }

  /** Ends an event stream at shutdown, because it would never end by itself. */
  endEvents(): void {
    const { download, format } = this;
    if (!download || !this.isEventStream || this.isEventList) return;
    format?.finish?.();
    this.request.abort(abortError('SLUICE_SHUTDOWN', 'The server is shutting down'));
    if (!format?.finish) download.completeEarly();
  }

  report(completed: boolean, error: unknown): void {
    this.observers.report({ status: this.headSent ? this.status : undefined, completed, error });
  }

  /** Whether the response can still be changed. If it cannot, this throws, unless the request was aborted. */
  private isOpen(): boolean {
    if (this.state === 'open') return true;
    if (this.request.aborted) return false;
    throw new SluiceError('SLUICE_RESPONSE_COMMITTED', 'The response has already been given its body');
  }

  private get isEventStream(): boolean {
    return this.headers.find('content-type')?.toLowerCase().startsWith(EVENT_STREAM) === true;
  }

  private get declaredLength(): number | undefined {
    const declared = contentLength(this.headers);
    return Number.isNaN(declared) ? undefined : declared;
  }

  private takeHead(closesForUpload: boolean): Head {
    const { status, headers, exchange } = this;
    this.headSent = true;
    this.exchange.tap?.head(status, headers);
    const closes = closesForUpload || this.mustClose || exchange.isShuttingDown;
    return { status, headers, closes: closes || listsToken(headers.find('connection'), 'close') };
  }

  /** `defaultLength` is the length that an answer to HEAD declares if it has neither a body nor a `Content-Length`. */
  private sendWhole(body: string | Uint8Array | undefined, defaultLength: number | undefined): void {
    const { upload } = this.request;
    if (upload?.blocksConnection) upload.linger(this.transmit.bind(this, body, defaultLength));
    else this.transmit(body, defaultLength);
  }

  private transmit(body: string | Uint8Array | undefined, defaultLength: number | undefined): void {
    if (this.state === 'finished') return;
    const head = this.takeHead(this.request.upload?.blocksConnection === true);
    this.stalledFor = 0;
    // Unlike a 204 or a 304, a 205 has to say that its body is empty.
    if (forbidsBody(head.status)) return this.wire.send(head, undefined, head.status === 205 ? 0 : undefined);
    if (this.request.method === 'HEAD' && !this.mustClose) {
      const length = body === undefined ? (this.declaredLength ?? defaultLength) : Buffer.byteLength(body);
      return this.wire.send(head, undefined, length);
    }
    if (body !== undefined) this.exchange.tap?.chunk('out', body);
    this.wire.send(head, body ?? '', undefined);
  }

  private stream(body: Publisher<Uint8Array | string>, sink: MonoSink<void>): void {
    const { declaredLength, wire } = this;
    const { upload } = this.request;
    const target = {
      sendWhole: (whole: Uint8Array) => this.sendWhole(whole, 0),
      sendPart: (batch: Uint8Array, isLast: boolean) => this.sendPart(batch, declaredLength, isLast),
      sendEnd: () => (upload?.received === false ? upload.linger(() => wire.end()) : wire.end()),
      filler: wire.holdsBack && declaredLength === undefined ? this.format?.filler : undefined,
    };
    this.download = new Download(target, declaredLength, sink.context, (failure) =>
      failure ? this.onBodyError(failure.error, sink) : sink.success(),
    );
    sink.onCancel(() => this.onBodyCancelled());
    new Flux(tied(Flux.from(body).publisher, new Scope())).subscribe(this.download);
    if (this.exchange.isShuttingDown) this.endEvents();
  }

  private sendPart(batch: Uint8Array, length: number | undefined, isLast: boolean): boolean {
    // An unfinished upload does not close the connection here, because the stream may still be reading that upload.
    if (!this.headSent) this.wire.open(this.takeHead(false), length);
    if (batch.length === 0) return this.sendHeadAlone(length);
    this.exchange.tap?.chunk('out', batch);
    this.request.touch();
    const drained = this.wire.write(batch);
    // An engine reports no disconnect after the last byte, so the idle timeout must end a source that never completes.
    this.stalledFor = drained && !isLast ? undefined : 0;
    return drained;
  }

  /**
   * uWS completes the head only with the first chunk. Only an event stream can send a harmless chunk for that purpose.
   */
  private sendHeadAlone(length: number | undefined): boolean {
    this.wire.flushHead?.();
    const takesComment = this.isEventStream && length === undefined && !this.headers.has('content-encoding');
    return this.wire.holdsBack && takesComment ? this.sendPart(Buffer.from(EMPTY_COMMENT), length, false) : true;
  }

  private onBodyError(error: unknown, sink: MonoSink<void>): void {
    this.download = undefined;
    const { headSent } = this;
    if (!headSent) this.state = 'open';
    sink.error(error);
    if (headSent) this.exchange.breakOff(error);
  }

  private onBodyCancelled(): void {
    this.download?.stop();
    this.download = undefined;
    if (this.state === 'finished') return;
    if (this.headSent)
      this.exchange.breakOff(abortError('SLUICE_CANCELLED', 'The response was cancelled before its end'));
    else this.state = 'open';
  }
}
