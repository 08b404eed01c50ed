import { checkOptions, SluiceError } from '../reactive/index.ts';
import { type HeadersInput, HttpHeaders } from './headers/headers.ts';
import { checkStatus, reasonPhrase } from './status.ts';

/** The body of an error response, as RFC 9457 describes it. */
export interface Problem {
  /** A URL that describes this kind of error. It is `about:blank` unless the error's `extensions` set a `type`. */
  readonly type: string;
  /** The status's reason phrase, such as `Not Found`. */
  readonly title: string;
  /** The HTTP status of the response. */
  readonly status: number;
  /** What went wrong, and what to do, for a person to read. */
  readonly detail: string;
  /** A stable name for programs to test, such as `SLUICE_INVALID_VALUE`. */
  readonly code: string;
  readonly [extension: string]: unknown;
}

/** The optional parts of an HttpError. */
export interface HttpErrorOptions {
  /** A stable name for clients to test. */
  readonly code?: string | undefined;
  /** Headers to send with the error response, such as `Retry-After`. */
  readonly headers?: HeadersInput | undefined;
  /** More fields for the problem body. You can also set your own `type` or `title` here. */
  readonly extensions?: Readonly<Record<string, unknown>> | undefined;
  /** The underlying error. It is never sent to the client. It is logged if the status is 500 or more. */
  readonly cause?: unknown;
}

export const PROBLEM_HEADERS: HttpHeaders = HttpHeaders.of({ 'content-type': 'application/problem+json' });

/** An error that is meant for the client. The client receives an RFC 9457 problem with this status and detail. */
export class HttpError extends SluiceError {
  /** The HTTP status, from 400 to 599. */
  readonly status: number;
  /** Headers that are sent with the error response, even if an error handler creates a different body. */
  readonly headers: HttpHeaders;
  /** More members of the problem, such as `issues`. */
  readonly extensions: Readonly<Record<string, unknown>>;

  /**
   * `detail` is sent to the client, so do not put secrets in it. The default code is `HTTP_` and the status, such as
   * `HTTP_404`.
   */
  constructor(status: number, detail: string = reasonPhrase(status), options: HttpErrorOptions = {}) {
    super(options.code ?? `HTTP_${status}`, detail, 'cause' in options ? { cause: options.cause } : undefined);
    checkOptions('HttpError', options, ['code', 'headers', 'extensions', 'cause']);
    this.status = checkStatus(status, 400);
    this.headers = HttpHeaders.of(options.headers);
    this.extensions = options.extensions ?? {};
  }

  /** Returns the error as the client may see it. An unexpected error becomes a 500 that reveals no details. */
  static from(error: unknown): HttpError {
    return (
      httpErrorOf(error) ??
      new HttpError(500, 'The server failed to handle the request', { code: 'SLUICE_INTERNAL', cause: error })
    );
  }

  /** Returns the JSON body that the client gets, unless an error handler creates a different body. */
  get problem(): Problem {
    const { status, message: detail, code } = this;
    const standard = { status, detail, code };
    return Object.assign({ type: 'about:blank', title: reasonPhrase(status) }, standard, this.extensions, standard);
  }
}

/**
 * Returns the HttpError that the client should get, or `undefined` for an unexpected error. Retries that ended at an
 * open circuit give that circuit's 503, because they are not a fault of this service.
 */
export function httpErrorOf(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  const last = error instanceof SluiceError && error.code === 'SLUICE_RETRIES_EXHAUSTED' ? error.cause : undefined;
  return last instanceof HttpError && last.code === 'SLUICE_CIRCUIT_OPEN' ? last : undefined;
}

/**
 * Creates the error for a fault that Sluice has found in a request. It has no stack trace, which would show no fault of
 * the program, and takes longer to capture than the whole response takes to send.
 */
export function clientError(status: number, detail: string, options: HttpErrorOptions): HttpError {
  const { stackTraceLimit } = Error;
  // Unlike an assignment, `Reflect.set` does not throw under `--frozen-intrinsics`.
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    return new HttpError(status, detail, options);
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

export function badRequest(code: string, detail: string): HttpError {
  return clientError(400, detail, { code });
}

export function notFound(): HttpError {
  return clientError(404, 'No route matches this path', { code: 'SLUICE_NO_ROUTE' });
}

export function unsupportedType(types: readonly string[]): HttpError {
  return clientError(415, `Send the body with Content-Type: ${types.join(' or ')}`, {
    code: 'SLUICE_UNSUPPORTED_MEDIA_TYPE',
    headers: { accept: types.join(', ') },
  });
}

export function notAcceptable(types: readonly string[]): HttpError {
  return clientError(406, `The Accept header must allow ${types.join(' or ')}`, { code: 'SLUICE_NOT_ACCEPTABLE' });
}

/** Names an error `AbortError`, which is how Node and the web platform recognize cancelled work. */
export function asAbort<E extends Error>(error: E): E {
  error.name = 'AbortError';
  return error;
}

/** Whether the error should be logged for the operator, and not only sent to the client. */
export function isServerFault(error: unknown): boolean {
  const httpError = httpErrorOf(error);
  return httpError === undefined || (httpError.status >= 500 && httpError.cause !== undefined);
}
