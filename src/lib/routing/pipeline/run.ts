import { CONTEXT_OF, type Context, Mono, Scope, SluiceError } from '../../reactive/index.ts';
import type { HandlerFunction } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import { closeWhenFinished } from '../sending/prepare.ts';
import { isWebResponse } from '../web-response.ts';
import { Continued } from '../when-settled.ts';
import { NextCall } from './next.ts';
import type { Continuation } from './step.ts';
import type { Timeout } from './timeout.ts';
import { Wait } from './wait.ts';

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

/** A stream or a WebSocket outlives its handler, so this saves the handler's Context and Scope in the response. */
function tiedToHandler(response: ServerResponse, request: ServerRequest): ServerResponse {
  const { status, headers, content } = response;
  if ((content?.kind !== 'stream' && content?.kind !== 'socket') || content.origin?.request.root === request.root)
    return response;
  closeWhenFinished(response, request);
  return new ServerResponse(status, headers, { ...content, origin: { request, scope: new Scope() } });
}

/**
 * Takes a request through steps, and is their outermost continuation. A run stays synchronous until a filter or handler
 * returns a Mono or a promise. It then waits for that one result, and can cancel the wait.
 */
export abstract class Run implements Continuation {
  /** The pending Mono or promise, if the run is waiting. */
  wait: Wait | undefined = undefined;
  protected isCancelled = false;
  private routeTimeout: Timeout | undefined = undefined;

  /** The request as it was when this run started. */
  abstract readonly request: ServerRequest;

  abstract respond(response: ServerResponse): void;

  abstract fail(error: unknown): void;

  get hasBoundary(): boolean {
    return false;
  }

  /** Lets the blocking detector name the route of a run that is on the stack. */
  get [CONTEXT_OF](): Context {
    return this.request.context;
  }

  /** Calls a handler or a filter, and gives its outcome to `then`, now or later. */
  call(handler: HandlerFunction, request: ServerRequest, then: Continuation): void {
    let result: unknown;
    try {
      result = handler(request);
    } catch (error) {
      return then.fail(error);
    }
    this.follow(result, request, then);
  }

  /**
   * Handles a handler's result. It passes a response to `then`, waits for a Mono or promise, and fails for other
   * values.
   */
  follow(result: unknown, request: ServerRequest, then: Continuation): void {
    if (result instanceof ServerResponse) return then.respond(tiedToHandler(result, request));
    if (result instanceof Mono) {
      const { publisher } = result;
      if (publisher instanceof NextCall) return this.enter(publisher, request.context, then);
      if (publisher instanceof Continued)
        return this.beginWait(request, then).forMono(publisher.source, publisher.proceed);
      return this.beginWait(request, then).forMono(result);
    }
    if (result instanceof Object && 'then' in result)
      return this.beginWait(request, then).forPromise(result as PromiseLike<unknown>);
    let response: ServerResponse;
    try {
      if (!isWebResponse(result)) throw invalidResult(result);
      response = ServerResponse.from(result).build();
    } catch (error) {
      return then.fail(error);
    }
    this.follow(response, request, then);
  }

  /** Called by the Wait when its Mono or promise has settled. */
  endWait(): void {
    this.wait = undefined;
  }

  /** Starts the timeout of the route that this run is waiting in. Pass `undefined` to stop the timeout. */
  setRouteTimeout(timeout: Timeout | undefined): void {
    this.routeTimeout?.stop();
    this.routeTimeout = timeout;
    timeout?.start();
  }

  /** Cancels the pending Mono or promise, and continues as if it had failed with this error. */
  interrupt(error: Error): void {
    const { wait } = this;
    this.wait = undefined;
    wait?.cancel(() => wait.continuation.fail(error));
  }

  /** Cancels the pending Mono or promise, and fails the whole run. The run's error boundaries are skipped. */
  abort(reason: Error): void {
    this.stop(() => this.fail(reason));
  }

  protected stop(afterwards?: () => void): void {
    const { wait } = this;
    this.setRouteTimeout(undefined);
    this.wait = undefined;
    wait?.cancel(afterwards);
  }

  /** Runs the step behind a `next`, with the Context of the filter that called `next`. */
  protected enter({ step, request: given }: NextCall, context: Context, then: Continuation): void {
    const reason = given.root.abortReasonOf(given);
    if (reason) return then.fail(reason);
    const request = given.context === context ? given : Object.assign(given.copy(), { context });
    if (context.isInForce) step(request, then, this);
    else context.run(() => step(request, then, this));
  }

  private beginWait(request: ServerRequest, then: Continuation): Wait {
    const wait = new Wait(this, request, then);
    if (this.isCancelled) wait.cancel();
    else this.wait = wait;
    return wait;
  }
}
