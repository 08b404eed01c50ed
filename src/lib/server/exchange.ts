import {
  asAbort,
  checkStatus,
  contentLength,
  EVENT_STREAM,
  forbidsBody,
  type HeadersInput,
  HttpError,
  HttpHeaders,
  isServerFault,
  isToken,
  listsToken,
  type Outcome,
  PROBLEM_HEADERS,
  type ServerHttpResponse,
  type WebSocketHandler,
} from '../http/index.ts';
import { type Disposable, Flux, Mono, type Publisher, SluiceError } from '../reactive/index.ts';
import { Download } from './download.ts';
import { bodyLength, UNKNOWN_LENGTH } from './framing.ts';
import { checkHandshake } from './handshake.ts';
import { IncomingRequest } from './request.ts';
import type { Pending, Traffic } from './traffic.ts';
import type { Head, Wire, WireEvents } from './wire.ts';
import type { Tap } from './wiretap.ts';

/** An unread body up to this size is skipped, so that the connection can be used again. */
const SKIPPABLE_BYTES = 1024 * 1024;
/** How long an early answer waits for the rest of an upload. Closing on a client that is still sending can lose it. */
const LINGER = 200;

function givenUp(code: string, message: string): Error {
  return asAbort(new SluiceError(code, message));
}

/** One request and its response, from the handler's call to the last byte, on any engine. */
export class Exchange implements ServerHttpResponse, WireEvents, Pending {
  slot = -1;
  private readonly request: IncomingRequest;
  private state: 'open' | 'committed' | 'finished' = 'open';
  private status = 200;
  private headers = HttpHeaders.of();
  private uploadLength = 0;
  private listening = false;
  private headSent = false;
  private mustClose = false;
  private work: Disposable | undefined = undefined;
  private download: Download | undefined = undefined;
  private stalledFor: number | undefined = undefined;
  private afterUpload: (() => void) | undefined = undefined;
  private outcome: Outcome | undefined = undefined;
  private observers: ((outcome: Outcome) => void)[] | undefined = undefined;
  private tap: Tap | undefined = undefined;

  constructor(
    private readonly traffic: Traffic,
    private readonly wire: Wire,
    method: string,
    path: string,
    query: string,
    headers: HttpHeaders,
  ) {
    this.request = new IncomingRequest(traffic, wire, method, path, query, headers);
  }

  /** Calls the handler. It never throws, and leaves the request either answered or listened to. */
  run(): void {
    const { request, traffic } = this;
    try {
      this.tap = traffic.options.wiretap?.(request, this);
      const length = bodyLength(request.method, request.headers);
      if (typeof length === 'number') this.callHandler(length);
      else this.refuse(length);
    } catch (error) {
      this.onHandlerError(error);
    }
    if (this.state === 'finished') return;
    this.listening = true;
    traffic.add(this);
    this.wire.listen(request.upload !== undefined);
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
    this.sendWhole(body);
  }

  writeWith(body: Publisher<Uint8Array | string>): Mono<void> {
    return Mono.create((sink) => {
      if (!this.isOpen()) return sink.success();
      this.state = 'committed';
      if (this.request.method === 'HEAD' || forbidsBody(this.status)) {
        this.sendWhole(undefined, true);
        return sink.success();
      }
      const length = this.declaredLength();
      const target = {
        sendWhole: (whole: Uint8Array) => this.sendWhole(whole),
        sendPart: (batch: Uint8Array, isLast: boolean) => this.sendPart(batch, length, isLast),
        sendEnd: () => this.onceUploaded(() => this.wire.end()),
      };
      this.download = new Download(target, length, sink.context, (failure) =>
        failure ? this.onBodyError(failure.error, sink) : sink.success(),
      );
      sink.onCancel(() => this.onBodyCancelled());
      Flux.from(body).subscribe(this.download);
      if (this.traffic.closing) this.wrapUp();
    });
  }

  checkUpgrade(): void {
    checkHandshake(this.request, this.wire, this.traffic.closing);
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
    this.headSent = true;
    this.tap?.head(101, this.headers);
    this.wire.upgrade(this.request.headers.find('sec-websocket-key') as string, this.headers, handler, protocol);
  }

  onFinished(callback: (outcome: Outcome) => void): void {
    if (this.outcome) this.notify(callback, this.outcome);
    else if (this.observers) this.observers.push(callback);
    else this.observers = [callback];
  }

  onData(chunk: Uint8Array, isLast: boolean): void {
    this.tap?.chunk('in', chunk);
    this.request.upload?.push(chunk, isLast);
    if (isLast) this.afterUpload?.();
  }

  onBodyLost(cause: unknown): void {
    this.request.failBody(
      new HttpError(503, 'The upload came faster than it could be kept', { code: 'SLUICE_OVERFLOW', cause }),
    );
  }

  onProgress(): void {
    if (this.stalledFor !== undefined) this.stalledFor = 0;
    this.request.touch();
  }

  onDrain(): void {
    this.stalledFor = undefined;
    this.download?.resume();
  }

  onSent(): void {
    if (this.state === 'finished') return;
    this.state = 'finished';
    this.request.end();
    this.request.failBody();
    this.report(undefined);
  }

  onDisconnect(): void {
    this.abandon(givenUp('SLUICE_CLIENT_GONE', 'The client closed the connection'));
  }

  tick(elapsed: number): void {
    const { idleTimeout } = this.traffic.options;
    this.wire.tick(elapsed);
    this.request.upload?.tick(elapsed, idleTimeout);
    if (this.stalledFor === undefined) return;
    this.stalledFor += elapsed;
    if (this.stalledFor > idleTimeout)
      this.abandon(givenUp('SLUICE_IDLE_TIMEOUT', `The client read nothing for ${idleTimeout} ms`));
  }

  wrapUp(): void {
    if (!this.download || !this.headers.find('content-type')?.toLowerCase().startsWith(EVENT_STREAM)) return;
    this.request.abort(givenUp('SLUICE_SHUTDOWN', 'The server is shutting down'));
    this.download.completeEarly();
  }

  giveUp(): void {
    const reason = givenUp('SLUICE_SHUTDOWN', 'The server is shutting down');
    if (this.state !== 'open') return this.abandon(reason);
    this.state = 'committed';
    this.stopWork(reason);
    this.sendProblem(new HttpError(503, reason.message, { code: 'SLUICE_SHUTDOWN', headers: { 'retry-after': 1 } }));
    this.afterUpload?.();
  }

  private callHandler(length: number): void {
    this.uploadLength = length;
    if (length !== 0) this.request.expectBody();
    const result = this.traffic.options.handler(this.request, this);
    if (result === Mono.empty()) return this.onHandlerDone();
    if (!(result instanceof Mono)) throw new SluiceError('SLUICE_INVALID_RESULT', 'An HttpHandler must return a Mono');
    this.work = result.subscribe(
      undefined,
      (error) => this.onHandlerError(error),
      () => this.onHandlerDone(),
    );
  }

  /** Answers from a later task: were the response to end now, uWS would go on to serve what follows in the same read. */
  private refuse(error: HttpError): void {
    this.state = 'committed';
    this.mustClose = true;
    setImmediate(() => this.sendProblem(error));
  }

  /** Whether the response can still be shaped. For a client that has left, it quietly cannot. */
  private isOpen(): boolean {
    if (this.state === 'open') return true;
    if (this.request.aborted) return false;
    throw new SluiceError('SLUICE_RESPONSE_COMMITTED', 'The response has already been given its body');
  }

  private onHandlerDone(): void {
    if (this.state === 'open') this.send();
  }

  private onHandlerError(error: unknown): void {
    if (isServerFault(error)) this.request.logger.error({ err: error, method: this.request.method }, 'request failed');
    if (this.state !== 'open') return;
    this.state = 'committed';
    this.sendProblem(HttpError.from(error));
  }

  private onBodyError(error: unknown, writing: { error(error: unknown): void }): void {
    this.download = undefined;
    const { headSent } = this;
    if (!headSent) this.state = 'open';
    writing.error(error);
    if (headSent) this.abandon(error);
  }

  private onBodyCancelled(): void {
    this.download?.stop();
    this.download = undefined;
    if (this.state === 'finished') return;
    if (this.headSent) this.abandon(givenUp('SLUICE_CANCELLED', 'The response was cancelled before its end'));
    else this.state = 'open';
  }

  private sendProblem(error: HttpError): void {
    let body: string;
    try {
      body = JSON.stringify(error.problem);
    } catch (failure) {
      this.request.logger.error({ err: failure }, 'a problem could not be encoded');
      return this.sendProblem(HttpError.from(failure));
    }
    this.status = error.status;
    this.headers = PROBLEM_HEADERS.concat(error.headers);
    this.sendWhole(body);
  }

  private declaredLength(): number | undefined {
    const declared = contentLength(this.headers);
    return Number.isNaN(declared) ? undefined : declared;
  }

  private takeHead(isStream = false): Head {
    const { status, headers, request } = this;
    this.headSent = true;
    this.tap?.head(status, headers);
    // A stream may be reading the upload as it goes.
    const cannotSkip = !isStream && request.upload?.received === false && !this.canSkipUpload();
    return {
      status,
      headers,
      closes: this.mustClose || cannotSkip || this.traffic.closing || listsToken(headers.find('connection'), 'close'),
    };
  }

  private canSkipUpload(): boolean {
    return !this.listening && this.uploadLength !== UNKNOWN_LENGTH && this.uploadLength <= SKIPPABLE_BYTES;
  }

  private sendWhole(body: string | Uint8Array | undefined, lengthIsUnknown = false): void {
    if (this.request.upload?.received === false && !this.canSkipUpload())
      this.onceUploaded(() => this.transmit(body, lengthIsUnknown));
    else this.transmit(body, lengthIsUnknown);
  }

  private transmit(body: string | Uint8Array | undefined, lengthIsUnknown: boolean): void {
    if (this.state === 'finished') return;
    const head = this.takeHead();
    this.stalledFor = 0;
    if (forbidsBody(head.status)) return this.wire.send(head, undefined, undefined);
    if (this.request.method === 'HEAD' && !this.mustClose) {
      const length =
        body === undefined ? (this.declaredLength() ?? (lengthIsUnknown ? undefined : 0)) : Buffer.byteLength(body);
      return this.wire.send(head, undefined, length);
    }
    if (body !== undefined) this.tap?.chunk('out', body);
    this.wire.send(head, body ?? '', undefined);
  }

  private sendPart(batch: Uint8Array, length: number | undefined, isLast: boolean): boolean {
    if (!this.headSent) this.wire.open(this.takeHead(true), length);
    this.tap?.chunk('out', batch);
    this.request.touch();
    const drained = this.wire.write(batch);
    // After the last byte an engine reports no disconnect, so a source that does not end meets the idle limit.
    this.stalledFor = drained && !isLast ? undefined : 0;
    return drained;
  }

  private onceUploaded(finish: () => void): void {
    if (this.request.upload?.received !== false) return finish();
    const timer = setTimeout(() => this.afterUpload?.(), LINGER);
    this.afterUpload = () => {
      clearTimeout(timer);
      this.afterUpload = undefined;
      finish();
    };
    this.request.failBody();
  }

  private stopWork(reason: Error): void {
    this.request.abort(reason);
    this.work?.dispose();
    this.download?.stop();
    this.request.failBody(reason);
  }

  private abandon(error: unknown): void {
    if (this.state === 'finished') return;
    this.state = 'finished';
    this.request.end();
    this.wire.cut();
    this.stopWork(
      (error as Error | undefined)?.name === 'AbortError'
        ? (error as Error)
        : givenUp('SLUICE_CANCELLED', 'The response failed'),
    );
    this.report({ error });
  }

  private report(failure: { readonly error: unknown } | undefined): void {
    this.afterUpload?.();
    this.traffic.remove(this);
    this.outcome = {
      status: this.headSent ? this.status : undefined,
      completed: failure === undefined,
      error: failure?.error,
    };
    if (this.observers) for (const observer of this.observers) this.notify(observer, this.outcome);
  }

  private notify(observer: (outcome: Outcome) => void, outcome: Outcome): void {
    const report = (error: unknown): void => this.request.logger.error({ err: error }, 'an onFinished callback failed');
    try {
      const result: unknown = observer(outcome);
      if (result instanceof Promise) result.catch(report);
    } catch (error) {
      report(error);
    }
  }
}
