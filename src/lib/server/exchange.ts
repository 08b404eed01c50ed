import { HttpError, isServerFault } from '../http/index.ts';
import { Context, Mono, Scope, SluiceError, type Subscriber, type Subscription } from '../reactive/index.ts';
import { bodyLength } from './framing.ts';
import type { IncomingRequest } from './request.ts';
import { abortError, OutgoingResponse } from './response.ts';
import type { Pending, Traffic } from './traffic.ts';
import { responseEnded } from './upload.ts';
import { WebSocketConnection } from './web-socket-connection.ts';
import type { Wire, WireEvents } from './wire.ts';
import type { Tap } from './wiretap.ts';

/** A list that is sent as events may be endless. At shutdown it gets this many milliseconds, and is then cut off. */
const LIST_GRACE = 5000;

/**
 * One request and its response, on any engine. It calls the handler, and cancels the handler if the connection ends
 * first.
 */
export class Exchange implements WireEvents, Pending, Subscriber<void> {
  slot = -1;
  tap: Tap | undefined = undefined;
  context: Context | undefined = undefined;
  /** Each request has its own scope, so that a value that a handler sets with `enterWith` stays with this request. */
  private readonly scope = new Scope();
  private readonly response: OutgoingResponse;
  /** The subscription to the handler's Mono, until the Mono ends or is cancelled. */
  private work: Subscription | undefined = undefined;
  private closingFor = 0;

  constructor(
    private readonly traffic: Traffic,
    private readonly wire: Wire,
    private readonly request: IncomingRequest,
  ) {
    this.response = new OutgoingResponse(this, wire, request);
    wire.reportTo(this);
  }

  get isShuttingDown(): boolean {
    return this.traffic.closing;
  }

  /**
   * Calls the handler, and never throws. If the response is not finished afterwards, it listens for the body and for a
   * disconnect.
   */
  run(): void {
    const { request, response, traffic } = this;
    try {
      this.tap = traffic.options.wiretap?.(request, response);
      const length = bodyLength(request.method, request.headers);
      if (typeof length === 'number') this.scope.runInAsyncScope(this.callHandler, this, length);
      else response.refuseAndClose(length);
    } catch (error) {
      this.onError(error);
    }
    if (response.isFinished) return;
    request.upload?.start();
    traffic.add(this);
    this.wire.listen(request.upload !== undefined);
  }

  onSubscribe(subscription: Subscription): void {
    this.work = subscription;
    subscription.request(Infinity);
  }

  onNext(): void {}

  onComplete(): void {
    this.work = undefined;
    if (this.response.isUnanswered) this.response.send();
  }

  onError(error: unknown): void {
    const { request, response } = this;
    this.work = undefined;
    if (request.aborted && (error as Error | undefined)?.name === 'AbortError') return;
    if (isServerFault(error)) request.logger.error({ err: error, method: request.method }, 'request failed');
    if (!response.isUnanswered) return;
    response.commit();
    response.sendProblem(HttpError.from(error));
  }

  onData(chunk: Uint8Array, isLast: boolean): void {
    this.tap?.chunk('in', chunk);
    this.request.upload?.push(chunk, isLast);
  }

  onBodyLost(cause: unknown): void {
    const error = new HttpError(503, 'The upload came faster than it could be kept', {
      code: 'SLUICE_OVERFLOW',
      cause,
    });
    this.request.upload?.failNow(() => error);
  }

  onProgress(): void {
    this.response.onProgress();
    this.request.touch();
  }

  onDrain(): void {
    this.response.onDrain();
  }

  onSent(): void {
    if (!this.finish()) return;
    this.request.upload?.failNow(responseEnded);
    this.report(true, undefined);
  }

  onDisconnect(): void {
    this.breakOff(abortError('SLUICE_CLIENT_GONE', 'The client closed the connection'));
  }

  tick(elapsed: number): void {
    const { response } = this;
    const { idleTimeout } = this.traffic.options;
    this.wire.tick(elapsed);
    this.request.upload?.tick(elapsed, idleTimeout);
    if (this.isShuttingDown) this.closingFor += elapsed;
    if (this.closingFor > LIST_GRACE && response.isEventList) return this.endByForce();
    if (response.addStall(elapsed) > idleTimeout)
      this.breakOff(abortError('SLUICE_IDLE_TIMEOUT', `The client read nothing for ${idleTimeout} ms`));
  }

  newWebSocket(protocol: string | undefined): WebSocketConnection {
    return new WebSocketConnection(this.traffic, protocol);
  }

  endIfEndless(): void {
    this.response.endEvents();
  }

  endByForce(): void {
    const { response } = this;
    const reason = abortError('SLUICE_SHUTDOWN', 'The server is shutting down');
    if (!response.isUnanswered) return this.breakOff(reason);
    response.commit();
    this.stopWork(reason);
    response.sendProblem(
      new HttpError(503, reason.message, { code: 'SLUICE_SHUTDOWN', headers: { 'retry-after': 1 } }),
    );
    this.request.upload?.stopLingering();
  }

  breakOff(error: unknown): void {
    if (!this.finish()) return;
    this.wire.dropConnection();
    const isAbort = (error as Error | undefined)?.name === 'AbortError';
    this.stopWork(isAbort ? (error as Error) : abortError('SLUICE_CANCELLED', 'The response failed'));
    this.report(false, error);
  }

  private callHandler(length: number): void {
    const { request, response } = this;
    if (length !== 0) {
      request.expectBody(length);
      this.wire.inviteBody?.();
    }
    const result = this.traffic.options.handler(request, response);
    if (result === Mono.empty()) return this.onComplete();
    if (!(result instanceof Mono)) throw new SluiceError('SLUICE_INVALID_RESULT', 'An HttpHandler must return a Mono');
    this.context = Context.current();
    result.publisher.subscribe(this);
  }

  private stopWork(reason: Error): void {
    this.request.abort(reason);
    this.scope.run(() => this.work?.cancel());
    this.work = undefined;
    this.response.stopStreaming();
    this.request.upload?.failNow(() => reason);
  }

  /** Returns `false` if the exchange had ended already. */
  private finish(): boolean {
    if (this.response.isFinished) return false;
    this.request.finish();
    this.response.finish();
    return true;
  }

  private report(completed: boolean, error: unknown): void {
    this.request.upload?.stopLingering();
    this.traffic.remove(this);
    this.response.report(completed, error);
  }
}
