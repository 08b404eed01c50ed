import {
  asAbort,
  type Codecs,
  type Limits,
  type ServerHttpRequest,
  type ServerHttpResponse,
} from '../../http/index.ts';
import { type Disposable, Mono, type Scope, SluiceError, type Subscriber } from '../../reactive/index.ts';
import { ServerRequest } from '../request.ts';
import { RequestState } from '../request-state.ts';
import type { ServerResponse } from '../response.ts';
import { deadlineError, setDeadline } from './deadlines.ts';
import type { Step } from './frame.ts';
import { Run, type Supervisor } from './run.ts';
import { write } from './write.ts';

/** Each request is announced here as `{ request }`. A store that is bound to the channel follows the request. */
const requests = process.getBuiltinModule('node:diagnostics_channel').channel('sluice.request');

/** What `toHttpHandler` has settled. */
export interface Application {
  readonly first: Step;
  readonly codecs: Codecs;
  readonly limits: Limits;
  readonly timeout: number;
  readonly trustedOrigins: ReadonlySet<string>;
}

/** A request's outermost run. It writes the response, and stops every run when the client leaves or time is up. */
export class RootRun extends Run implements Supervisor {
  readonly request: ServerRequest;
  private response: ServerResponse | undefined = undefined;
  private subscriber: Subscriber<void> | undefined = undefined;
  /** The application's deadline, and later the streamed body. */
  private running: Disposable | undefined = undefined;
  private limitedPasses = 0;
  /** The runs that filters have started by subscribing to `next` or awaiting it, outermost first. */
  private others: Run[] | undefined = undefined;

  constructor(
    private readonly application: Application,
    request: ServerHttpRequest,
    response: ServerHttpResponse,
  ) {
    super();
    const { codecs, limits, trustedOrigins } = application;
    this.request = new ServerRequest(new RequestState(codecs, limits, trustedOrigins, request, response, this));
  }

  /** Answers within this call if it can, and else through the Mono. */
  start(): Mono<void> {
    const { request } = this;
    const { first } = this.application;
    if (requests.hasSubscribers) requests.runStores({ request }, () => first(request, this, this));
    else first(request, this, this);
    const { response } = this;
    if (response === undefined || response.content?.kind === 'chunks') return new Mono(this);
    return write(response, request.state) ?? Mono.empty();
  }

  subscribe(subscriber: Subscriber<void>): void {
    this.subscriber = subscriber;
    subscriber.onSubscribe({ request(): void {}, cancel: () => this.cancel() });
    if (this.response) this.respond(this.response);
    else this.resetDeadline();
  }

  respond(response: ServerResponse): void {
    this.response = response;
    if (this.subscriber === undefined) return;
    this.running?.dispose();
    let writing: Mono<void> | undefined;
    try {
      writing = write(response, this.request.state);
    } catch (error) {
      return this.end({ error });
    }
    if (writing === undefined) return this.end();
    this.running = writing.subscribe(undefined, (error) => this.end({ error }), this.end.bind(this));
  }

  /** App-wide steps fail only when they are aborted, and then nobody is listening. */
  fail(): void {}

  add(run: Run): void {
    if (this.others) this.others.push(run);
    else this.others = [run];
  }

  remove(run: Run): void {
    if (this.others?.at(-1) === run) this.others.pop();
    else this.others = this.others?.filter((other) => other !== run);
  }

  abortPass({ pass }: ServerRequest, reason: Error): void {
    for (const run of this.runs) if (run.request.pass === pass) run.abort(reason);
  }

  innermostScope(): Scope | undefined {
    return this.runs.findLast((run) => run.scopeOfWait)?.scopeOfWait;
  }

  countLimitedPass(change: 1 | -1): void {
    this.limitedPasses += change;
    if (this.response === undefined && this.application.timeout !== Infinity) this.resetDeadline();
  }

  /** Outermost first. */
  private get runs(): readonly Run[] {
    return [this, ...(this.others ?? [])];
  }

  private cancel(): void {
    if (this.subscriber === undefined) return;
    this.subscriber = undefined;
    const { state } = this.request;
    const reason: Error =
      state.request.signal.reason ?? asAbort(new SluiceError('SLUICE_CANCELLED', 'The request was cancelled'));
    this.running?.dispose();
    state.abort(reason);
    // From the outside in: a Mono is cancelled by the run around it, and only an awaited one is left to be failed.
    for (const run of this.runs) run.abort(reason);
  }

  private end(failure?: { readonly error: unknown }): void {
    const { subscriber } = this;
    if (subscriber === undefined) return;
    if (subscriber.context?.isInForce === false) return subscriber.context.run(this.end.bind(this, failure));
    this.subscriber = undefined;
    if (failure) subscriber.onError(failure.error);
    else subscriber.onComplete();
  }

  private resetDeadline(): void {
    const { timeout } = this.application;
    this.running?.dispose();
    if (timeout === Infinity || this.subscriber === undefined || this.limitedPasses > 0) return;
    this.running = setDeadline(timeout, () => this.expire());
  }

  /** Fails the innermost app-wide step, so that the filters around it see the 503. They get another period to do so. */
  private expire(): void {
    const error = deadlineError(this.application.timeout);
    const { runs } = this;
    this.resetDeadline();
    this.request.state.abort(error);
    const innermost = runs.findLastIndex((run) => run.canAnswer);
    runs[innermost]?.interrupt(error);
    for (const run of runs.slice(innermost + 1)) run.abort(error);
  }
}
