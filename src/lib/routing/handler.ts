import type { Mono, Single } from '../reactive/index.ts';
import type { ServerRequest } from './request.ts';
import type { ServerResponse } from './response.ts';

/** A response, now or later. Throwing, rejecting and signalling an error are all the same. */
export type HandlerResult<Response = ServerResponse> = Response | Mono<Response> | Promise<Response>;

/** Answers a request. `Variables` are the names that `pathVariable` takes. */
export type HandlerFunction<Variables extends string = string> = (request: ServerRequest<Variables>) => HandlerResult;

/** Wraps handlers. `next` runs the rest when its Mono is returned or awaited, tied to the request's signal and Context. */
export type Filter = (
  request: ServerRequest,
  next: (request: ServerRequest) => Single<ServerResponse>,
) => HandlerResult;

/** A filter that lets in known callers. It can also serve as the function of an `authentication`. */
export interface Guard<Caller> extends Filter {
  /** The caller, or nothing if the request has no credential. It fails for a bad one, and for missing scopes. */
  identify(request: ServerRequest): Mono<Caller | undefined>;
  /** Answers a request that has no credential, or throws. */
  refuse(request: ServerRequest): ServerResponse;
  /** The scopes that it demands. */
  readonly scopes: readonly string[];
}

/** Turns an error into a response, or returns `undefined` to leave it to the next. `HttpError.from` gives its public form. */
export type ErrorHandler = (error: unknown, request: ServerRequest) => HandlerResult<ServerResponse | undefined>;
