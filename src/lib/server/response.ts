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

export function givenUp(code: string, message: string): Error {
  return asAbort(new SluiceError(code, message));
}

/** The response that an HttpHandler is given. It holds the head back until there is a body, and writes both to the wire. */
export class OutgoingResponse implements ServerHttpResponse {
  private state: 'open' | 'committed' | 'finished' = 'open';
  /** For how long the client has read nothing of what waits for it. It is `undefined` while nothing waits. */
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

  /** Whether it has not been given a body yet. */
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
    // The socket's handler may want it, and by then the engine can no longer be asked.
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

  /** Takes the response away from the handler, so that the exchange can answer by itself. */
  commit(): void {
    this.state = 'committed';
  }

  /** Answers from a later task. If the response ended now, uWS would serve whatever follows in the same read. */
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

  /** Adds to the time for which the client has read nothing, and gives that time. */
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

  /** Answers in place of whatever was set so far. */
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

  /** Whether it is an event stream that stands for a list, which may be about to end by itself. */
  get isEventList(): boolean {
    return this.download !== undefined && this.format?.isList === true;
  }

  /** An event stream would never end by itself. */
  endEvents(): void {
    const { download, format } = this;
    if (!download || !this.isEventStream || this.isEventList) return;
    format?.finish?.();
    this.request.abort(givenUp('SLUICE_SHUTDOWN', 'The server is shutting down'));
    if (!format?.finish) download.completeEarly();
  }

  report(completed: boolean, error: unknown): void {
    this.observers.report({ status: this.headSent ? this.status : undefined, completed, error });
  }

  /** Whether the response can still be shaped. For a client that has left, it quietly cannot. */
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

  /** `usualLength` is what HEAD declares if there is neither a body nor a `Content-Length`. */
  private sendWhole(body: string | Uint8Array | undefined, usualLength: number | undefined): void {
    const { upload } = this.request;
    if (upload?.isInTheWay) upload.linger(this.transmit.bind(this, body, usualLength));
    else this.transmit(body, usualLength);
  }

  private transmit(body: string | Uint8Array | undefined, usualLength: number | undefined): void {
    if (this.state === 'finished') return;
    const head = this.takeHead(this.request.upload?.isInTheWay === true);
    this.stalledFor = 0;
    // Unlike a 204 or a 304, a 205 has to say that its body is empty.
    if (forbidsBody(head.status)) return this.wire.send(head, undefined, head.status === 205 ? 0 : undefined);
    if (this.request.method === 'HEAD' && !this.mustClose) {
      const length = body === undefined ? (this.declaredLength ?? usualLength) : Buffer.byteLength(body);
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
    // The connection stays, since a stream may be reading the upload as it goes.
    if (!this.headSent) this.wire.open(this.takeHead(false), length);
    if (batch.length === 0) return this.sendHeadAlone(length);
    this.exchange.tap?.chunk('out', batch);
    this.request.touch();
    const drained = this.wire.write(batch);
    // After the last byte an engine reports no disconnect, so a source that does not end meets the idle limit.
    this.stalledFor = drained && !isLast ? undefined : 0;
    return drained;
  }

  /** An engine that holds the head's end back needs a chunk for it, which only an event stream has to spare. */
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
    if (this.headSent) this.exchange.breakOff(givenUp('SLUICE_CANCELLED', 'The response was cancelled before its end'));
    else this.state = 'open';
  }
}
