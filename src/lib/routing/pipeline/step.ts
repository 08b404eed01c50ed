import type { ServerRequest } from '../request.ts';
import type { ServerResponse } from '../response.ts';
import type { Run } from './run.ts';

/** Receives a step's response or error. Continuations form a chain, from the handler out to the run. */
export interface Continuation {
  /** Whether the chain has an ErrorBoundary, so that an error becomes a response before it leaves the run. */
  readonly hasBoundary: boolean;
  respond(response: ServerResponse): void;
  fail(error: unknown): void;
}

/**
 * A filter, the route table or a handler, together with all steps inside it. A step passes its response or error to
 * `then`, now or later, and uses `run` to wait. Steps are created once, when the HttpHandler is built.
 */
export type Step = (request: ServerRequest, then: Continuation, run: Run) => void;
