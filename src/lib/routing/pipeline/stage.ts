import type { Context } from '../../reactive/index.ts';
import type { ErrorHandler, HandlerFunction } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import type { ErrorResponder } from './errors.ts';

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
export class OpenStage {
  responder: ErrorResponder | undefined = undefined;

  constructor(
    readonly outer: WayOut | undefined,
    readonly stage: Stage,
    readonly request: ServerRequest,
    readonly context: Context,
  ) {}
}

/** A `map` or `contextWrite` that a stage has put on `next` or on the body, and that has yet to be given its value. */
export class OpenOperator {
  constructor(
    readonly outer: WayOut,
    readonly mapper: ((value: unknown) => unknown) | undefined,
    readonly context: Context,
  ) {}
}

/** What a result has still to pass, innermost first. */
export type WayOut = OpenStage | OpenOperator;

export function isAppWide(open: WayOut): open is OpenStage & { readonly stage: { readonly errorHandlers: object } } {
  return open instanceof OpenStage && open.stage.errorHandlers !== undefined;
}
