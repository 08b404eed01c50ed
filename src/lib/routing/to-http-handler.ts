import { type Codec, Codecs, checkLimits, DEFAULT_LIMITS, type HttpHandler, type Limits } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';
import { Answer } from './dispatch/answer.ts';
import { filtered } from './dispatch/chain.ts';
import { Dispatch } from './dispatch/dispatch.ts';
import { type App, Scope } from './dispatch/scope.ts';
import type { ErrorHandler, Filter } from './handler.ts';
import { RouteTable } from './matching/table.ts';
import { ServerRequest } from './request.ts';
import { type RouterFunction, routesOf } from './router.ts';

/** What applies to every route of an application. */
export interface HttpHandlerOptions {
  /** These wrap every request, the first outermost. They see misses and errors as responses. */
  readonly filters?: readonly Filter[] | undefined;
  /** Asked in order about any error. What none answers becomes an RFC 9457 problem. */
  readonly errorHandlers?: readonly ErrorHandler[] | undefined;
  /** More formats, or replacements for JSON, NDJSON and event streams. */
  readonly codecs?: readonly Codec[] | undefined;
  /** The body limits of routes that set none of their own. */
  readonly limits?: Partial<Limits> | undefined;
  /** Milliseconds after which a request that has no response yet is cancelled and gets 503. None by default. */
  readonly timeout?: number | undefined;
}

/** Settles routes, filters and codecs into the one function that a server calls. */
export function toHttpHandler(routes: RouterFunction, options: HttpHandlerOptions = {}): HttpHandler {
  const { filters = [], errorHandlers = [], timeout } = options;
  if (timeout !== undefined && !(timeout > 0))
    throw new SluiceError('SLUICE_INVALID_ARGUMENT', 'timeout must be above 0');
  if (![...filters, ...errorHandlers].every((each) => typeof each === 'function')) {
    throw new SluiceError('SLUICE_INVALID_ARGUMENT', 'Filters and error handlers must be functions');
  }
  const app: App = { codecs: new Codecs(options.codecs), errorHandlers };
  const limits = { ...DEFAULT_LIMITS, ...checkLimits(options.limits ?? {}) };
  const table = new RouteTable(routesOf(routes), limits);
  const pipeline = filtered(filters, (request) => table.dispatch(request), Answer);

  return (httpRequest, httpResponse) => {
    const request = new ServerRequest(new Scope(app, httpRequest, httpResponse), httpRequest, limits);
    return new Dispatch(request, timeout).run(pipeline);
  };
}
