import { isServerFault } from '../../http/index.ts';
import {
  Context,
  Mono,
  type Publisher,
  SluiceError,
  type Subscriber,
  type Subscription,
} from '../../reactive/index.ts';
import type { ErrorHandler, HandlerFunction } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import type { RequestState, Stoppable } from '../request-state.ts';
import { ServerResponse } from '../response.ts';
import { ErrorResponder } from './errors.ts';
import { closeWhenFinished, prepare } from './prepare.ts';

/** A filter with its `next`, the route table, or a handler. */
export interface Stage {
  readonly handle: HandlerFunction;
  /** Only an app-wide stage has them. It always ends in a response, and in one whose status is certain. */
  readonly errorHandlers: readonly ErrorHandler[] | undefined;
}

/** What `next(request)` gives. A run to which it is returned goes on into its stage, and subscribes to nothing. */
export abstract class StageCall {
  constructor(
    readonly stage: Stage,
    readonly request: ServerRequest,
  ) {}
}

/** A stage that has been entered, and has yet to give its response. */
class OpenStage {
  responder: ErrorResponder | undefined = undefined;

  constructor(
    readonly outer: WayOut,
    readonly stage: Stage,
    readonly request: ServerRequest,
    readonly context: Context,
  ) {}
}

/** A `map` that a filter has put on `next`. */
class OpenMap {
  constructor(
    readonly outer: OpenStage | OpenMap,
    readonly mapper: (value: unknown) => unknown,
    readonly context: Context,
  ) {}
}

/** What a result has still to pass, innermost first. */
type WayOut = OpenStage | OpenMap | undefined;

/** The Mono or promise that a run is waiting for. */
class PendingResult implements Subscriber<unknown> {
  readonly context: Context;
  private subscription: Subscription | undefined = undefined;
  private value: unknown = undefined;

  constructor(
    private readonly run: Run,
    readonly open: OpenStage,
  ) {
    this.context = open.context;
  }

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    if (this.run.isWaitingFor(this)) subscription.request(1);
    else subscription.cancel();
  }

  onNext(value: unknown): void {
    this.value = value;
  }

  onComplete(): void {
    this.run.onResult(this, this.value);
  }

  onError(error: unknown): void {
    this.run.onFailure(this, error);
  }

  cancel(): void {
    this.subscription?.cancel();
  }
}

function invalidResult(result: unknown): SluiceError {
  if (result === undefined) {
    return new SluiceError(
      'SLUICE_EMPTY_RESULT',
      'A handler gave no response; return one, and give a Mono that can be empty a defaultIfEmpty',
    );
  }
  return new SluiceError(
    'SLUICE_INVALID_RESULT',
    'A handler must give a ServerResponse; end a builder with build(), bodyValue() or body()',
  );
}

/** Whether this is `next(request)`, with nothing on it but `map` and changes to the Context. */
function isStageCall(publisher: Publisher<unknown>): boolean {
  let source = publisher;
  while (source.above !== undefined) source = source.above;
  return source instanceof StageCall;
}

/** Takes a request in through stages, and its response back out. It stays synchronous until something really waits. */
export abstract class Run implements Stoppable {
  private pending: PendingResult | undefined = undefined;
  private cancelled = false;

  constructor(protected readonly state: RequestState) {}

  protected abstract succeed(response: ServerResponse): void;

  protected abstract fail(error: unknown): void;

  get canAnswer(): boolean {
    let open: WayOut = this.pending?.open;
    while (open !== undefined && !(open instanceof OpenStage && open.stage.errorHandlers)) open = open.outer;
    return open !== undefined;
  }

  start(stage: Stage, request: ServerRequest, context: Context = Context.empty()): void {
    this.enter(stage, request, context, undefined);
  }

  cancel(): void {
    this.cancelled = true;
    this.stopWaiting();
  }

  abort(reason: Error): void {
    if (this.stopWaiting()) this.fail(reason);
  }

  interrupt(error: Error): void {
    const open = this.stopWaiting();
    if (open) this.unwind(error, open);
  }

  isWaitingFor(pending: PendingResult): boolean {
    return pending === this.pending;
  }

  onResult(pending: PendingResult, result: unknown): void {
    if (pending === this.pending) {
      this.pending = undefined;
      this.follow(result, pending.open);
    } else if (result instanceof ServerResponse) {
      closeWhenFinished(result, this.state);
    }
  }

  onFailure(pending: PendingResult, error: unknown): void {
    if (pending === this.pending) {
      this.pending = undefined;
      this.unwind(error, pending.open);
    } else if ((error as Error | undefined)?.name !== 'AbortError' && isServerFault(error)) {
      // An async handler cannot be cancelled, and may still fail after its answer has stopped being wanted.
      const { logger, pattern } = pending.open.request;
      logger.error({ err: error, route: pattern }, 'a handler failed after its request was given up');
    }
  }

  private enter(stage: Stage, request: ServerRequest, context: Context, outer: WayOut): void {
    // The stages further in run inside this too, since each change of AsyncLocalStorage has its price.
    if (!context.isInForce) return context.run(() => this.enter(stage, request, context, outer));
    const open = new OpenStage(outer, stage, request, context);
    const { handle } = stage;
    let result: unknown;
    try {
      result = handle(request);
    } catch (error) {
      return this.unwind(error, open);
    }
    this.follow(result, open);
  }

  /** Goes on from what a stage gave, whatever its form. */
  private follow(result: unknown, open: OpenStage): void {
    if (result instanceof ServerResponse) return this.leave(result, open);
    if (result instanceof Mono && isStageCall(result.publisher)) return this.goFurtherIn(result.publisher, open);
    if (!(result instanceof Mono || (result instanceof Object && 'then' in result)))
      return this.unwind(invalidResult(result), open);

    const pending = new PendingResult(this, open);
    if (!this.cancelled) this.pending = pending;
    if (result instanceof Mono) return result.subscribe(pending);
    Promise.resolve(result).then(
      (value) => this.onResult(pending, value),
      (error) => this.onFailure(pending, error),
    );
  }

  /** Does what subscribing would: changes the Context now, and keeps each `map` for the way out. */
  private goFurtherIn(publisher: Publisher<unknown>, open: OpenStage): void {
    let { context } = open;
    let wayOut: OpenStage | OpenMap = open;
    let source = publisher;
    try {
      for (; source.above !== undefined; source = source.above) {
        if (source.mapper) wayOut = new OpenMap(wayOut, source.mapper, context);
        else context = source.contextAbove?.(context) ?? context;
      }
    } catch (error) {
      return this.unwind(error, open);
    }
    const { stage, request } = source as unknown as StageCall;
    const { state } = request;
    if (state.abortReason) return this.unwind(state.abortReason, open);
    state.context = state.context.putAll(context);
    this.enter(stage, request, state.context, wayOut);
  }

  /** An app-wide stage first does all that could still change the status. */
  private leave(response: ServerResponse, open: OpenStage): void {
    const { state } = this;
    if (response === state.prepared) return this.passOut(response, open);
    closeWhenFinished(response, state);
    if (open.stage.errorHandlers === undefined) return this.passOut(response, open);
    let prepared: ReturnType<typeof prepare>;
    try {
      prepared = prepare(open.responder?.withErrorHeaders(response) ?? response, open.request);
    } catch (error) {
      return this.unwind(error, open);
    }
    if (!(prepared instanceof ServerResponse)) return this.follow(prepared, open);
    state.prepared = prepared;
    this.passOut(prepared, open);
  }

  /** Hands a stage's response to the filter around it, through that filter's `map`s. */
  private passOut(response: ServerResponse, open: OpenStage): void {
    open.responder?.onAnswered(response);
    let { outer } = open;
    if (outer === undefined) return this.succeed(response);
    let result: unknown = response;
    for (; outer instanceof OpenMap; outer = outer.outer) {
      try {
        result = outer.context.apply(outer.mapper, result);
      } catch (error) {
        return this.unwind(error, outer);
      }
    }
    this.follow(result, outer);
  }

  /** Takes an error out to the nearest app-wide stage, which makes a response of it. */
  private unwind(error: unknown, from: WayOut): void {
    for (let open = from; open !== undefined; open = open.outer) {
      if (!(open instanceof OpenStage) || open.stage.errorHandlers === undefined) continue;
      open.responder ??= new ErrorResponder(open.stage.errorHandlers, open.request);
      const { responder } = open;
      let result: unknown;
      try {
        result = open.context.run(() => responder.respond(error));
      } catch (failure) {
        return this.unwind(failure, open);
      }
      return this.follow(result, open);
    }
    this.fail(error);
  }

  private stopWaiting(): OpenStage | undefined {
    const { pending } = this;
    this.pending = undefined;
    pending?.cancel();
    return pending?.open;
  }
}
