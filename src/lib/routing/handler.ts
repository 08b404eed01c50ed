import type { Mono, Single } from '../reactive/index.ts';
import type { ServerRequest } from './request.ts';
import type { ServerResponse } from './response.ts';

/** A response, or a Mono or promise of a response. A thrown error, a rejection and a Mono's error are handled alike. */
export type HandlerResult<Response = ServerResponse> = Response | Mono<Response> | Promise<Response>;

/** Answers a request. `Variables` are the names of the path variables that the handler can pass to `pathVariable`. */
export type HandlerFunction<Variables extends string = string> = (request: ServerRequest<Variables>) => HandlerResult;

/**
 * Wraps handlers. `next` returns a Mono that runs the remaining filters and the handler when you return or await it.
 * The Mono uses the request's signal and Context.
 *
 * - A filter may call `next` more than once. Each call has its own Context and route timeout.
 * - If a filter changes the content type, the body is encoded again.
 */
export type Filter = (
  request: ServerRequest,
  next: (request: ServerRequest) => Single<ServerResponse>,
) => HandlerResult;

/** A filter that admits only authenticated callers. You can also pass it to `authentication`. */
export interface Guard<Caller> extends Filter {
  /**
   * Emits the caller, or no caller if the request has no credential. Fails for an invalid credential or missing scopes.
   */
  identify(request: ServerRequest): Mono<Caller | undefined>;
  /** Answers a request that has no credential, or throws. */
  refuse(request: ServerRequest): ServerResponse;
  /** The scopes that a caller must have. */
  readonly scopes: readonly string[];
}

/**
 * Turns an error into a response, or returns `undefined` to pass the error to the next error handler. `HttpError.from`
 * returns the form of the error that a client may see.
 */
export type ErrorHandler = (error: unknown, request: ServerRequest) => HandlerResult<ServerResponse | undefined>;
