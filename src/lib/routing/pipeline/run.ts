import { type Context, Mono, type Publisher, SluiceError } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';
import { BodyRead } from '../request-body.ts';
import type { RequestState, Stoppable } from '../request-state.ts';
import { ServerResponse } from '../response.ts';
import { isWebResponse } from '../web-response.ts';
import { ErrorResponder } from './errors.ts';
import { PendingResult } from './pending-result.ts';
import { closeWhenFinished, prepare } from './prepare.ts';
import { isAppWide, OpenOperator, OpenStage, type Stage, StageCall, type WayOut } from './stage.ts';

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

/** Takes a request in through stages, and its response back out. It stays synchronous until something really waits. */
export abstract class Run implements Stoppable {
  private pending: PendingResult | undefined = undefined;
  protected cancelled = false;

  constructor(protected readonly state: RequestState) {}

  protected abstract succeed(response: ServerResponse): void;

  protected abstract fail(error: unknown): void;

  enter(stage: Stage, request: ServerRequest, context: Context, outer?: WayOut): void {
    // The stages further in run inside this too, since each change of AsyncLocalStorage has its price.
    if (!context.isInForce) return context.run(this.enter.bind(this, stage, request, context, outer));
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

  resume(result: unknown, wayOut: WayOut): void {
    this.pending = undefined;
    this.passOut(result, wayOut);
  }

  resumeFailed(error: unknown, wayOut: WayOut): void {
    this.pending = undefined;
    this.unwind(error, wayOut);
  }

  get canAnswer(): boolean {
    let open = this.pending?.wayOut;
    while (open && !isAppWide(open)) open = open.outer;
    return open !== undefined;
  }

  abort(reason: Error): void {
    if (this.stopWaiting()) this.fail(reason);
  }

  interrupt(error: Error): void {
    const wayOut = this.stopWaiting();
    if (wayOut) this.unwind(error, wayOut);
  }

  protected stopWaiting(): WayOut | undefined {
    const { pending } = this;
    this.pending = undefined;
    pending?.cancel();
    return pending?.wayOut;
  }

  /** Goes on from what a stage gave, whatever its form. */
  private follow(result: unknown, open: OpenStage): void {
    if (result instanceof ServerResponse) return this.leave(result, open);
    if (result instanceof Mono) return this.followMono(result, open);
    if (!(result instanceof Object && 'then' in result)) return this.followOther(result, open);
    this.state.followPromise(result as PromiseLike<unknown>, this.wait(open.request, open, open.context));
  }

  /** `next` and the body need no subscription if they have nothing on them but `map` and changes to the Context. */
  private followMono(mono: Mono<unknown>, open: OpenStage): void {
    let source: Publisher<unknown> = mono.publisher;
    while (source.above !== undefined) source = source.above;
    if (!(source instanceof StageCall || source instanceof BodyRead))
      return mono.subscribe(this.wait(open.request, open, open.context));

    let { context } = open;
    let wayOut: WayOut = open;
    try {
      for (let operator = mono.publisher; operator.above !== undefined; operator = operator.above) {
        // Passing a change of the Context on the way out puts the one before it back in force.
        if (operator.mapper || context.captured) wayOut = new OpenOperator(wayOut, operator.mapper, context);
        context = operator.contextAbove?.(context) ?? context;
      }
    } catch (error) {
      return this.unwind(error, open);
    }
    if (source instanceof BodyRead) return source.into(this.wait(open.request, wayOut, context));
    const { state } = this;
    if (state.abortReason) return this.unwind(state.abortReason, open);
    this.enter(source.stage, source.request, state.inherit(context), wayOut);
  }

  private followOther(result: unknown, open: OpenStage): void {
    let response: ServerResponse;
    try {
      if (!isWebResponse(result)) throw invalidResult(result);
      response = ServerResponse.from(result).build();
    } catch (error) {
      return this.unwind(error, open);
    }
    this.leave(response, open);
  }

  private wait(request: ServerRequest, wayOut: WayOut, context: Context): PendingResult {
    const pending = new PendingResult(this, request, wayOut, context);
    if (this.cancelled) pending.cancel();
    else this.pending = pending;
    return pending;
  }

  /** Before an app-wide stage is left, all is done that could still change the status. */
  private leave(response: ServerResponse, open: OpenStage): void {
    const { state } = this;
    const { responder, outer } = open;
    let result: ReturnType<typeof prepare> = response;
    if (response !== state.prepared) closeWhenFinished(response, state);
    if (response !== state.prepared && open.stage.errorHandlers !== undefined) {
      try {
        result = prepare(responder?.withErrorHeaders(response) ?? response, open.request);
      } catch (error) {
        return this.unwind(error, open);
      }
      if (!(result instanceof ServerResponse)) return this.follow(result, open);
      state.prepared = result;
    }
    responder?.onAnswered(result);
    if (outer === undefined) this.succeed(result);
    else this.passOut(result, outer);
  }

  /** Takes a value through the operators that wait for it, to the stage that gave them. */
  private passOut(value: unknown, open: WayOut): void {
    if (open instanceof OpenStage) return this.follow(value, open);
    if (!open.context.isInForce) return open.context.run(this.passOut.bind(this, value, open));
    const { mapper, outer } = open;
    let result: unknown;
    try {
      result = mapper ? mapper(value) : value;
    } catch (error) {
      return this.unwind(error, outer);
    }
    this.passOut(result, outer);
  }

  /** Takes an error out to the nearest app-wide stage, which makes a response of it. */
  private unwind(error: unknown, open: WayOut | undefined): void {
    if (open === undefined) return this.fail(error);
    if (!open.context.isInForce) return open.context.run(this.unwind.bind(this, error, open));
    if (!isAppWide(open)) return this.unwind(error, open.outer);
    open.responder ??= new ErrorResponder(open.stage.errorHandlers, open.request);
    let result: unknown;
    try {
      result = open.responder.respond(error);
    } catch (failure) {
      return this.unwind(failure, open);
    }
    this.follow(result, open);
  }
}
