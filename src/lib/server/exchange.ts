import { HttpError, isServerFault } from '../http/index.ts';
import { Context, Mono, Scope, SluiceError, type Subscriber, type Subscription } from '../reactive/index.ts';
import { Conversation } from './conversation.ts';
import { bodyLength } from './framing.ts';
import type { IncomingRequest } from './request.ts';
import { givenUp, OutgoingResponse, type ResponseOwner } from './response.ts';
import type { Pending, Traffic } from './traffic.ts';
import { responseEnded, Upload } from './upload.ts';
import type { Wire, WireEvents } from './wire.ts';

/** An event stream that stands for a list may be endless. At shutdown it gets this many milliseconds, and is then cut. */
const LIST_GRACE = 5000;

/** The life of one request, on any engine: it calls the handler, and ends both when either side is done or gone. */
export class Exchange implements WireEvents, Pending, ResponseOwner, Subscriber<void> {
  slot = -1;
  mustClose = false;
  context: Context | undefined = undefined;
  /** Its own, so that what a handler puts in an AsyncLocalStorage with `enterWith` stays with this request. */
  private readonly scope = new Scope();
  private readonly response: OutgoingResponse;
  /** The handler's Mono, until it has ended or been cancelled. */
  private work: Subscription | undefined = undefined;
  private closingFor = 0;

  constructor(
    private readonly traffic: Traffic,
    private readonly wire: Wire,
    private readonly request: IncomingRequest,
  ) {
    this.response = new OutgoingResponse(this, wire, request);
    wire.events = this;
  }

  get isShuttingDown(): boolean {
    return this.traffic.closing;
  }

  /** Calls the handler. It never throws, and leaves the request either answered or listened to. */
  run(): void {
    const { request, response, traffic } = this;
    try {
      response.tap = traffic.options.wiretap?.(request, response);
      const length = bodyLength(request.method, request.headers);
      if (typeof length === 'number') this.scope.runInAsyncScope(this.callHandler, this, length);
      else this.refuse(length);
    } catch (error) {
      this.onError(error);
    }
    if (response.state === 'finished') return;
    if (request.upload) request.upload.started = true;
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
    if (this.response.state === 'open') this.response.send();
  }

  onError(error: unknown): void {
    const { request, response } = this;
    this.work = undefined;
    if (request.aborted && (error as Error | undefined)?.name === 'AbortError') return;
    if (isServerFault(error)) request.logger.error({ err: error, method: request.method }, 'request failed');
    if (response.state !== 'open') return;
    response.state = 'committed';
    response.sendProblem(HttpError.from(error));
  }

  onData(chunk: Uint8Array, isLast: boolean): void {
    this.response.tap?.chunk('in', chunk);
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
    if (this.response.stalledFor !== undefined) this.response.stalledFor = 0;
    this.request.touch();
  }

  onDrain(): void {
    this.response.stalledFor = undefined;
    this.response.download?.resume();
  }

  onSent(): void {
    if (!this.finish()) return;
    this.request.upload?.failNow(responseEnded);
    this.report(true, undefined);
  }

  onDisconnect(): void {
    this.breakOff(givenUp('SLUICE_CLIENT_GONE', 'The client closed the connection'));
  }

  tick(elapsed: number): void {
    const { response } = this;
    const { idleTimeout } = this.traffic.options;
    this.wire.tick(elapsed);
    this.request.upload?.tick(elapsed, idleTimeout);
    if (this.isShuttingDown) this.closingFor += elapsed;
    if (this.closingFor > LIST_GRACE && response.isEventList) return this.endByForce();
    if (response.stalledFor === undefined) return;
    response.stalledFor += elapsed;
    if (response.stalledFor > idleTimeout)
      this.breakOff(givenUp('SLUICE_IDLE_TIMEOUT', `The client read nothing for ${idleTimeout} ms`));
  }

  newWebSocket(protocol: string | undefined): Conversation {
    return new Conversation(this.traffic, protocol);
  }

  endIfEndless(): void {
    this.response.endEvents();
  }

  endByForce(): void {
    const { response } = this;
    const reason = givenUp('SLUICE_SHUTDOWN', 'The server is shutting down');
    if (response.state !== 'open') return this.breakOff(reason);
    response.state = 'committed';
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
    this.stopWork(isAbort ? (error as Error) : givenUp('SLUICE_CANCELLED', 'The response failed'));
    this.report(false, error);
  }

  private callHandler(length: number): void {
    const { request, response } = this;
    if (length !== 0) {
      request.upload = new Upload(this.wire, length);
      this.wire.inviteBody?.();
    }
    const result = this.traffic.options.handler(request, response);
    if (result === Mono.empty()) return this.onComplete();
    if (!(result instanceof Mono)) throw new SluiceError('SLUICE_INVALID_RESULT', 'An HttpHandler must return a Mono');
    this.context = Context.current();
    result.publisher.subscribe(this);
  }

  /** Answers from a later task: were the response to end now, uWS would go on to serve what follows in the same read. */
  private refuse(error: HttpError): void {
    this.response.state = 'committed';
    this.mustClose = true;
    setImmediate(() => this.response.sendProblem(error));
  }

  private stopWork(reason: Error): void {
    this.request.abort(reason);
    this.scope.run(() => this.work?.cancel());
    this.work = undefined;
    this.response.download?.stop();
    this.request.upload?.failNow(() => reason);
  }

  /** Returns `false` if the exchange had ended already. */
  private finish(): boolean {
    if (this.request.ended) return false;
    this.request.ended = true;
    this.response.state = 'finished';
    return true;
  }

  private report(completed: boolean, error: unknown): void {
    this.request.upload?.stopLingering();
    this.traffic.remove(this);
    this.response.report(completed, error);
  }
}
