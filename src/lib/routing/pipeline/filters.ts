import { invalidArgument } from '../../http/index.ts';
import { Context, Mono, type Publisher, type Subscriber, type Subscription } from '../../reactive/index.ts';
import type { ErrorHandler, Filter, HandlerFunction } from '../handler.ts';
import { ServerRequest } from '../request.ts';
import type { RequestState } from '../request-state.ts';
import type { ServerResponse } from '../response.ts';
import { Run } from './run.ts';
import { type Stage, StageCall } from './stage.ts';

/** The stages behind a `next` that was awaited, or given operators of its own. */
class NestedRun extends Run implements Subscription {
  private readonly context: Context;
  private requested = false;
  private response: ServerResponse | undefined = undefined;

  constructor(
    state: RequestState,
    private readonly subscriber: Subscriber<ServerResponse>,
  ) {
    super(state);
    this.context = subscriber.context ?? Context.empty();
  }

  start({ stage, request }: StageCall): void {
    const { state } = this;
    this.subscriber.onSubscribe(this);
    if (this.cancelled) return;
    if (state.abortReason) return this.fail(state.abortReason);
    if (state.nestedRuns) state.nestedRuns.push(this);
    else state.nestedRuns = [this];
    this.enter(stage, request, state.inherit(this.context));
  }

  request(): void {
    this.requested = true;
    if (this.response) this.succeed(this.response);
  }

  cancel(): void {
    this.cancelled = true;
    this.unlist();
    this.stopWaiting();
  }

  protected succeed(response: ServerResponse): void {
    if (!this.context.isInForce) return this.context.run(this.succeed.bind(this, response));
    this.response = this.requested ? undefined : response;
    if (!this.requested || this.cancelled) return;
    this.unlist();
    this.subscriber.onNext(response);
    if (!this.cancelled) this.subscriber.onComplete();
  }

  protected fail(error: unknown): void {
    this.unlist();
    if (!this.cancelled) this.context.run(() => this.subscriber.onError(error));
  }

  private unlist(): void {
    const runs = this.state.nestedRuns ?? [];
    if (runs.at(-1) === this) runs.pop();
    else this.state.nestedRuns = runs.filter((run) => run !== this);
  }
}

class Next extends StageCall implements Publisher<ServerResponse> {
  subscribe(subscriber: Subscriber<ServerResponse>): void {
    new NestedRun(this.request.state, subscriber).start(this);
  }
}

/** The `next` that leads into a stage. */
export function nextInto(stage: Stage): Parameters<Filter>[1] {
  return (request) => {
    if (request instanceof ServerRequest) return new Mono(new Next(stage, request));
    throw invalidArgument('Pass the request on: next(request)');
  };
}

/** Wraps a handler in filters, the first outermost. With `errorHandlers`, every stage is app-wide. */
export function chain(
  filters: readonly Filter[],
  handler: HandlerFunction,
  errorHandlers?: readonly ErrorHandler[],
): Stage {
  const wrap = (inner: Stage, filter: Filter): Stage => {
    const next = nextInto(inner);
    return { handle: (request) => filter(request, next), errorHandlers };
  };
  return filters.reduceRight(wrap, { handle: handler, errorHandlers });
}
