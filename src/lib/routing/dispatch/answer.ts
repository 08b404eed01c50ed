import { HttpError, isServerFault, PROBLEM_HEADERS } from '../../http/index.ts';
import { Mono } from '../../reactive/index.ts';
import type { HandlerResult } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import { Call } from './call.ts';
import { prepare } from './prepare.ts';

function problemResponse(error: HttpError): ServerResponse {
  return ServerResponse.status(error.status)
    .addHeaders(PROBLEM_HEADERS)
    .addHeaders(error.headers)
    .bodyValue(error.problem);
}

function handleError(error: unknown, request: ServerRequest, position = 0): HandlerResult {
  const handler = request.scope.app.errorHandlers[position];
  if (handler === undefined) return problemResponse(HttpError.from(error));
  const passOn = (): HandlerResult => handleError(error, request, position + 1);
  const result = handler(error, request);
  if (result instanceof Mono)
    return result
      .filter((settled) => settled !== undefined)
      .switchIfEmpty(async () => (await passOn()) as ServerResponse);
  return result instanceof Promise
    ? result.then((settled) => settled ?? (passOn() as Promise<ServerResponse>))
    : (result ?? passOn());
}

/** `Allow` and `Retry-After` belong to the status, whatever shape the body was given. */
function keepingHeaders(response: ServerResponse, error: unknown): ServerResponse {
  if (!(error instanceof HttpError) || error.status !== response.status) return response;
  const missing = [...error.headers].filter(([name]) => !response.headers.has(name));
  return missing.length === 0 ? response : ServerResponse.from(response).addHeaders(missing).build();
}

/** A Call that always ends in a response, and only in one whose status is certain. App-wide filters sit between these. */
export class Answer extends Call {
  /** The error that is being turned into a response. */
  private failure: { readonly error: unknown } | undefined = undefined;
  private failures = 0;

  override get answersErrors(): boolean {
    return true;
  }

  protected override resolve(response: ServerResponse): void {
    const { failure, request } = this;
    if (response.ready) {
      if (failure && response.status >= 500) this.report(failure.error);
      return super.resolve(response);
    }
    let prepared: HandlerResult;
    try {
      prepared = prepare(failure ? keepingHeaders(response, failure.error) : response, request);
    } catch (error) {
      return this.reject(error);
    }
    this.follow(prepared);
  }

  protected override reject(error: unknown): void {
    const previous = this.failure;
    if (previous && previous.error !== error) this.report(previous.error);
    this.failure = { error };
    // The error handlers get one chance, and an error's own problem, which may not be encodable, one more.
    const failures = ++this.failures;
    if (failures === 1) this.run((request) => handleError(error, request));
    else this.resolve(problemResponse(failures === 2 ? HttpError.from(error) : HttpError.from(undefined)));
  }

  private report(error: unknown): void {
    const { request } = this;
    if (error === request.scope.abortReason || !isServerFault(error)) return;
    request.logger.error({ err: error, method: request.method, route: request.pattern }, 'request failed');
  }
}
