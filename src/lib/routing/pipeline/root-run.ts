import {
  asAbort,
  type Codecs,
  contentLength,
  type Endpoints,
  type Limits,
  type Outcome,
  type Refusal,
  type ServerHttpRequest,
  type ServerHttpResponse,
  WholeBody,
} from '../../http/index.ts';
import { Context, type Disposable, Mono, SluiceError, type Subscriber } from '../../reactive/index.ts';
import { LazySignal } from '../../support/index.ts';
import type { ErrorHandler } from '../handler.ts';
import type { MatchAttempt } from '../matching/condition.ts';
import { ServerRequest } from '../request.ts';
import { RequestLabel } from '../request-label.ts';
import type { ServerResponse } from '../response.ts';
import { write } from '../sending/write.ts';
import type { NextCall } from './next.ts';
import { NextRun } from './next-run.ts';
import { Run } from './run.ts';
import type { Step } from './step.ts';
import { Timeout } from './timeout.ts';

/** Publishes `{ request }` for each request. An AsyncLocalStorage that is bound to this channel follows the request. */
const requests = process.getBuiltinModule('node:diagnostics_channel').channel('sluice.request');

/** The steps and options that `toHttpHandler` prepares once for all requests. */
export interface Application {
  readonly first: Step;
  readonly errorHandlers: readonly ErrorHandler[];
  readonly codecs: Codecs;
  /** The default body limits. */
  readonly limits: Limits;
  readonly timeout: number;
  readonly trustedOrigins: ReadonlySet<string>;
}

const cancelled = (message: string): Error => asAbort(new SluiceError('SLUICE_CANCELLED', message));

/**
 * The outermost run of a request. It writes the response, and stops all other runs when the request ends. It also holds
 * the state that all copies of the ServerRequest share, such as the body and the signal, which it creates on first use.
 * Code outside `routing` calls its methods, and does not read its fields.
 */
export class RootRun extends Run {
  readonly label: RequestLabel;
  readonly request: ServerRequest;
  /** The application's timeout, if it has one. */
  readonly timeout: Timeout | undefined;
  private refusal: Refusal | undefined = undefined;
  private response: ServerResponse | undefined = undefined;
  /** The server's subscriber. It is set only if the request could not be answered at once. */
  private subscriber: Subscriber<void> | undefined = undefined;
  private streaming: Disposable | undefined = undefined;
  /** The runs that filters have started by subscribing to `next`, outermost first. */
  private nextRuns: Run[] | undefined = undefined;
  private hasUnfinishedWork = false;
  private isFinished = false;
  private lazySignal: LazySignal | undefined = undefined;
  private wholeBody: WholeBody | undefined = undefined;

  constructor(
    readonly application: Application,
    readonly incoming: ServerHttpRequest,
    readonly outgoing: ServerHttpResponse,
  ) {
    super();
    this.label = new RequestLabel(incoming.method);
    this.request = new ServerRequest(this);
    this.timeout = application.timeout === Infinity ? undefined : new Timeout(this, application.timeout);
  }

  get body(): WholeBody {
    const { incoming } = this;
    this.wholeBody ??= new WholeBody(incoming.body, 'The body', contentLength(incoming.headers), true);
    return this.wholeBody;
  }

  /** The server's signal, which the application's timeout can also abort. */
  get signal(): AbortSignal {
    this.lazySignal ??= new LazySignal(this.incoming);
    return this.lazySignal.signal;
  }

  /** All runs of the request, outermost first. */
  get runs(): readonly Run[] {
    return [this, ...(this.nextRuns ?? [])];
  }

  /** Answers within this call if no step waits. Otherwise the server subscribes to the Mono, and can cancel it. */
  start(): Mono<void> {
    const { request } = this;
    const { first } = this.application;
    if (requests.hasSubscribers) requests.runStores({ request }, () => first(request, this, this));
    else first(request, this, this);
    const { response } = this;
    if (response === undefined || response.content?.kind === 'chunks') return new Mono(this);
    return write(response, this) ?? Mono.empty();
  }

  subscribe(subscriber: Subscriber<void>): void {
    this.subscriber = subscriber;
    subscriber.onSubscribe({ request(): void {}, cancel: () => this.cancel() });
    if (this.response) this.respond(this.response);
    else if (this.subscriber) this.timeout?.start();
  }

  respond(response: ServerResponse): void {
    this.response = response;
    if (this.subscriber === undefined) return;
    this.timeout?.stop();
    let writing: Mono<void> | undefined;
    try {
      writing = write(response, this);
    } catch (error) {
      return this.end({ error });
    }
    if (writing === undefined) return this.end();
    this.streaming = writing.subscribe(undefined, (error) => this.end({ error }), this.end.bind(this));
  }

  /**
   * Each app-wide step has an error boundary, so this run fails only when it is aborted. No response is needed then.
   */
  fail(): void {}

  startNextRun(call: NextCall, subscriber: Subscriber<ServerResponse>): void {
    const run = new NextRun(call, subscriber);
    const { owner } = Context.current();
    // A filter may call `next` from a callback of a pool or emitter, in the async scope of another request.
    const isInOtherRequest = owner instanceof RequestLabel && owner !== this.label;
    const ownScope = isInOtherRequest ? this.runs.findLast(({ wait }) => wait?.scope)?.wait?.scope : undefined;
    if (ownScope) ownScope.run(() => run.start());
    else run.start();
  }

  add(run: Run): void {
    if (this.nextRuns) this.nextRuns.push(run);
    else {
      this.nextRuns = [run];
      this.onFinished(() => this.stopUnfinishedWork());
    }
    if (this.isFinished) this.stopUnfinishedWork();
  }

  remove(run: Run): void {
    if (this.nextRuns?.at(-1) === run) this.nextRuns.pop();
    else this.nextRuns = this.nextRuns?.filter((other) => other !== run);
  }

  /** A promise cannot be cancelled, so its handler may go on until the request's signal aborts. */
  noteUnfinishedWork(): void {
    this.hasUnfinishedWork = true;
  }

  noteMatch({ pattern }: MatchAttempt): void {
    this.label.pattern = pattern || undefined;
  }

  noteRefusal(refusal: Refusal | undefined): void {
    this.refusal ??= refusal;
  }

  abortSignal(reason: Error): void {
    this.lazySignal ??= new LazySignal(this.incoming);
    this.lazySignal.abort(reason);
  }

  /** The reason why the request or its route was aborted, if it was. */
  abortReasonOf(request: ServerRequest): Error | undefined {
    return request.match?.signal?.reason ?? this.lazySignal?.reason;
  }

  /** Like `request.onFinished`, but cheaper, because it does not restore the caller's AsyncLocalStorage values. */
  onFinished(callback: (outcome: Outcome) => void): void {
    this.outgoing.onFinished(callback, true);
  }

  /** Calls back when the whole request body has arrived, or at once if it already has. The call may never come. */
  onBodyReceived(callback: () => void): void {
    if (this.incoming.onReceived) this.incoming.onReceived(callback);
    else callback();
  }

  /** The address at the other end of the connection, whatever a proxy has said about the client. */
  peerAddress(): string {
    return this.incoming.proxyAddress ?? this.incoming.remoteAddress;
  }

  /** The two ends of the connection, as far as the engine knows them. */
  endpoints(): Endpoints | undefined {
    return this.incoming.endpoints?.();
  }

  /** The pattern of the route that matched last. */
  matchedPattern(): string | undefined {
    return this.label.pattern;
  }

  /** Why the service refused the request to protect itself, such as overload, if it did. */
  refusalReason(): Refusal | undefined {
    return this.refusal;
  }

  /** Throws an HttpError if the request cannot become a WebSocket. */
  checkUpgrade(): void {
    this.outgoing.checkUpgrade();
  }

  private abortAll(reason: Error): void {
    this.abortSignal(reason);
    // Outer runs go first, so that they cancel the `next` Monos they subscribed to. Only an awaited `next` then fails.
    for (const run of this.runs) run.abort(reason);
  }

  /** A filter may have answered while a `next` that it started was still running, or may call `next` later. */
  private stopUnfinishedWork(): void {
    this.isFinished = true;
    if (this.hasUnfinishedWork || this.nextRuns?.length)
      this.abortAll(this.incoming.signal.reason ?? cancelled('The request has ended'));
  }

  /** The server calls this when the client disconnects, or when shutdown stops waiting. */
  private cancel(): void {
    if (this.subscriber === undefined) return;
    this.subscriber = undefined;
    this.timeout?.stop();
    this.streaming?.dispose();
    this.abortAll(this.incoming.signal.reason ?? cancelled('The request was cancelled'));
  }

  private end(failure?: { readonly error: unknown }): void {
    const { subscriber } = this;
    if (subscriber === undefined) return;
    if (subscriber.context?.isInForce === false) return subscriber.context.run(this.end.bind(this, failure));
    this.subscriber = undefined;
    if (failure) subscriber.onError(failure.error);
    else subscriber.onComplete();
  }
}
