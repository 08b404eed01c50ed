import {
  Context,
  Mono,
  type Publisher,
  SluiceError,
  type Subscriber,
  type Subscription,
} from '../../reactive/index.ts';
import type { ErrorHandler, Filter, HandlerFunction } from '../handler.ts';
import { ServerRequest } from '../request.ts';
import type { RequestState } from '../request-state.ts';
import type { ServerResponse } from '../response.ts';
import { Run, type Stage, StageCall } from './run.ts';

/** The stages behind a `next` that was awaited, or given operators of its own. */
class NestedRun extends Run implements Subscription {
  private requested = false;
  private response: ServerResponse | undefined = undefined;

  constructor(
    state: RequestState,
    private subscriber: Subscriber<ServerResponse> | undefined,
    private readonly context: Context,
  ) {
    super(state);
    if (state.nestedRuns) state.nestedRuns.push(this);
    else state.nestedRuns = [this];
  }

  request(): void {
    this.requested = true;
    if (this.response) this.succeed(this.response);
  }

  override cancel(): void {
    this.subscriber = undefined;
    this.unlist();
    super.cancel();
  }

  get isWanted(): boolean {
    return this.subscriber !== undefined;
  }

  protected succeed(response: ServerResponse): void {
    if (!this.context.isInForce) return this.context.run(() => this.succeed(response));
    this.response = this.requested ? undefined : response;
    if (!this.requested) return;
    this.unlist();
    this.subscriber?.onNext(response);
    this.subscriber?.onComplete();
  }

  fail(error: unknown): void {
    this.unlist();
    this.context.run(() => this.subscriber?.onError(error));
  }

  private unlist(): void {
    const runs = this.state.nestedRuns ?? [];
    if (runs.at(-1) === this) runs.pop();
    else this.state.nestedRuns = runs.filter((run) => run !== this);
  }
}

class Next extends StageCall implements Publisher<ServerResponse> {
  subscribe(subscriber: Subscriber<ServerResponse>): void {
    const { state } = this.request;
    const context = subscriber.context ?? Context.empty();
    const run = new NestedRun(state, subscriber, context);
    subscriber.onSubscribe(run);
    if (!run.isWanted) return;
    if (state.abortReason) return run.fail(state.abortReason);
    // An awaited Mono has no subscriber below it to bring the Context, so the request remembers it.
    state.context = state.context.putAll(context);
    run.start(this.stage, this.request, state.context);
  }
}

/** Wraps a handler in filters, the first outermost. With `errorHandlers`, every stage is app-wide. */
export function chain(
  filters: readonly Filter[],
  handler: HandlerFunction,
  errorHandlers?: readonly ErrorHandler[],
): Stage {
  const wrap = (inner: Stage, filter: Filter): Stage => {
    const next: Parameters<Filter>[1] = (request) => {
      if (request instanceof ServerRequest) return new Mono(new Next(inner, request));
      throw new SluiceError('SLUICE_INVALID_ARGUMENT', 'Pass the request on: next(request)');
    };
    return { handle: (request) => filter(request, next), errorHandlers };
  };
  return filters.reduceRight(wrap, { handle: handler, errorHandlers });
}
