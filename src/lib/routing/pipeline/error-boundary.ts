import { HttpError, httpErrorOf, isServerFault, PROBLEM_HEADERS, refusalOf } from '../../http/index.ts';
import { Mono } from '../../reactive/index.ts';
import type { HandlerResult } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import { prepare } from '../sending/prepare.ts';
import type { Run } from './run.ts';
import type { Continuation } from './step.ts';

function problemResponse(error: HttpError): ServerResponse {
  return ServerResponse.status(error.status)
    .addHeaders(PROBLEM_HEADERS)
    .addHeaders(error.headers)
    .bodyValue(error.problem);
}

/** Calls the error handlers in order, from this position. If none answers, the error becomes an RFC 9457 problem. */
function askHandlers(error: unknown, request: ServerRequest, position: number): HandlerResult {
  const handler = request.root.application.errorHandlers[position];
  if (handler === undefined) return problemResponse(HttpError.from(error));
  const askNext = (): HandlerResult => askHandlers(error, request, position + 1);
  const result = handler(error, request);
  if (result instanceof Mono)
    return result
      .filter((settled) => settled !== undefined)
      .switchIfEmpty(async () => (await askNext()) as ServerResponse);
  return result instanceof Promise
    ? result.then((settled) => settled ?? (askNext() as Promise<ServerResponse>))
    : (result ?? askNext());
}

/**
 * Turns errors into responses. The matched route and each app-wide filter have a boundary around them. A boundary also
 * prepares each response, because encoding can fail. So the outer filters see the status that is really sent.
 */
export class ErrorBoundary implements Continuation {
  private error: unknown = undefined;
  private failures = 0;

  constructor(
    private readonly request: ServerRequest,
    private readonly outer: Continuation,
    private readonly run: Run,
  ) {}

  get hasBoundary(): boolean {
    return true;
  }

  respond(response: ServerResponse): void {
    const { request, run } = this;
    let prepared: ReturnType<typeof prepare>;
    try {
      prepared = prepare(this.failures === 0 ? response : this.withErrorHeaders(response), request);
    } catch (error) {
      return this.fail(error);
    }
    if (!(prepared instanceof ServerResponse)) return run.follow(prepared, request, this);
    if (this.failures > 0) request.root.noteRefusal(refusalOf(this.error));
    if (this.failures > 0 && prepared.status >= 500) this.log(this.error);
    // A response passes the route's boundary first, so the route's timeout ends here.
    run.setRouteTimeout(undefined);
    this.outer.respond(prepared);
  }

  fail(error: unknown): void {
    const { request } = this;
    if (!request.context.isInForce) return request.context.run(this.fail.bind(this, error));
    this.run.call(() => this.responseTo(error), request, this);
  }

  /** The first error goes to the error handlers. A second error is sent as a problem, and a third as a plain 500. */
  private responseTo(error: unknown): HandlerResult {
    const previous = this.error;
    this.error = error;
    if (++this.failures === 1) return askHandlers(error, this.request, 0);
    if (previous !== error) this.log(previous);
    return problemResponse(HttpError.from(this.failures === 2 ? error : undefined));
  }

  /** `Allow` and `Retry-After` belong to the status, whatever body an error handler has chosen. */
  private withErrorHeaders(response: ServerResponse): ServerResponse {
    const error = httpErrorOf(this.error);
    return error?.status === response.status
      ? response.withHeaders(response.headers.withDefaults(error.headers))
      : response;
  }

  private log(error: unknown): void {
    const { request } = this;
    if (error === request.root.abortReasonOf(request) || !isServerFault(error)) return;
    request.logger.error({ err: error, method: request.method, route: request.pattern }, 'request failed');
  }
}
