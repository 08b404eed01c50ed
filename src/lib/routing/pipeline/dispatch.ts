import { asAbort, HttpError } from '../../http/index.ts';
import {
  type Disposable,
  Mono,
  type Publisher,
  Schedulers,
  SluiceError,
  type Subscriber,
  type Subscription,
} from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';
import type { Deadline, RequestState, Stoppable } from '../request-state.ts';
import type { ServerResponse } from '../response.ts';
import { announce, isObserved, showToWatchers } from './diagnostics.ts';
import { Run } from './run.ts';
import type { Stage } from './stage.ts';
import { write } from './write.ts';

/** A request's outermost run. It writes the response, and stops every run when the client leaves or time is up. */
export class Dispatch extends Run implements Publisher<void>, Subscription, Deadline {
  private response: ServerResponse | undefined = undefined;
  private subscriber: Subscriber<void> | undefined = undefined;
  /** The deadline's timer, and later the streamed body. */
  private running: Disposable | undefined = undefined;

  constructor(
    state: RequestState,
    private timeout: number,
  ) {
    super(state);
    state.deadline = this;
  }

  /** Answers within this call if it can, and else through the Mono. */
  start(first: Stage, request: ServerRequest): Mono<void> {
    showToWatchers(request);
    const { context } = this.state;
    if (isObserved()) announce(request, this.enter.bind(this, first, request, context));
    else this.enter(first, request, context);
    const { response } = this;
    if (response === undefined || response.content?.kind === 'chunks') return new Mono(this);
    return write(response, this.state) ?? Mono.empty();
  }

  subscribe(subscriber: Subscriber<void>): void {
    this.subscriber = subscriber;
    subscriber.onSubscribe(this);
    if (this.response) this.succeed(this.response);
    else this.armDeadline();
  }

  limitTime(timeout: number): void {
    if (this.response || this.state.abortReason) return;
    this.timeout = timeout;
    this.running?.dispose();
    this.armDeadline();
  }

  request(): void {}

  cancel(): void {
    if (this.subscriber === undefined) return;
    this.subscriber = undefined;
    const { state, runs } = this;
    const reason: Error =
      state.request.signal.reason ?? asAbort(new SluiceError('SLUICE_CANCELLED', 'The request was cancelled'));
    this.running?.dispose();
    state.abort(reason);
    // From the outside in: a Mono is cancelled by the run around it, and only an awaited one is left to be failed.
    for (const run of runs) run.abort(reason);
  }

  protected succeed(response: ServerResponse): void {
    this.response = response;
    if (this.subscriber === undefined) return;
    this.running?.dispose();
    let writing: Mono<void> | undefined;
    try {
      writing = write(response, this.state);
    } catch (error) {
      return this.end({ error });
    }
    if (writing === undefined) return this.end();
    this.running = writing.subscribe(undefined, (error) => this.end({ error }), this.end.bind(this));
  }

  /** App-wide stages fail only when they are aborted, and then nobody is listening. */
  protected fail(): void {}

  /** Outermost first. */
  private get runs(): readonly Stoppable[] {
    return [this, ...(this.state.nestedRuns ?? [])];
  }

  private end(failure?: { readonly error: unknown }): void {
    const { subscriber } = this;
    if (subscriber === undefined) return;
    if (subscriber.context?.isInForce === false) return subscriber.context.run(this.end.bind(this, failure));
    this.subscriber = undefined;
    if (failure) subscriber.onError(failure.error);
    else subscriber.onComplete();
  }

  private armDeadline(): void {
    if (this.timeout === Infinity || this.subscriber === undefined) return;
    this.running = Schedulers.eventLoop().schedule(() => this.expire(), this.timeout);
  }

  /** Fails the innermost app-wide stage, so that the filters around it see the 503. They get another period to do so. */
  private expire(): void {
    const error = asAbort(
      new HttpError(503, `The request was not answered within ${this.timeout} ms`, { code: 'SLUICE_DEADLINE' }),
    );
    const { runs } = this;
    this.armDeadline();
    this.state.abort(error);
    const innermost = runs.findLastIndex((run) => run.canAnswer);
    runs[innermost]?.interrupt(error);
    for (const run of runs.slice(innermost + 1)) run.abort(error);
  }
}
