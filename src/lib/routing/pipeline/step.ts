import type { ServerRequest } from '../request.ts';
import type { ServerResponse } from '../response.ts';
import type { Run } from './run.ts';

/** Takes the outcome of a step. Continuations form a chain, from the handler out to the run. */
export interface Continuation {
  /** Whether the chain has an ErrorBoundary, so that an error becomes a response before it leaves the run. */
  readonly hasBoundary: boolean;
  respond(response: ServerResponse): void;
  fail(error: unknown): void;
}

/**
 * The rest of the way to a handler. A step gives its outcome to `then`, now or later, and uses `run` to wait. Steps are
 * made once, when the HttpHandler is built.
 */
export type Step = (request: ServerRequest, then: Continuation, run: Run) => void;
