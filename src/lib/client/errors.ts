import { HttpError, type HttpHeaders, type Problem, reasonPhrase } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';

/**
 * Another service answered with an error status. It is no HttpError, so if a handler does not catch it,
 * our own client gets a 500 and not the other service's status.
 */
export class WebClientResponseError extends SluiceError {
  /** `call` names the request in the message, such as `GET http://host/path`. */
  constructor(
    call: string,
    /** What the other service answered, from 300 up. */
    readonly status: number,
    /** Those of the other service's response. They are not enumerable, so that no logger prints them. */
    readonly headers: HttpHeaders,
    /** The first 64 KiB of the body: parsed if it is JSON, and else as text. */
    readonly body: unknown,
  ) {
    super('SLUICE_UPSTREAM_STATUS', `${call} answered ${status} ${reasonPhrase(status)}`);
    // They may hold secrets, and a logger prints what it can enumerate.
    Object.defineProperties(this, { headers: { enumerable: false }, body: { enumerable: false } });
  }

  /** The body, if it is an RFC 9457 problem. */
  get problem(): Partial<Problem> | undefined {
    const isProblem = this.headers.get('content-type')?.toLowerCase().startsWith('application/problem+json');
    return isProblem && typeof this.body === 'object' && this.body !== null ? this.body : undefined;
  }
}

/** Codecs speak to a client, with a 400 or 413. From another service's response, that fault is not our client's. */
export function asInvalidResponse(call: string, error: unknown): unknown {
  if (!(error instanceof HttpError)) return error;
  return new SluiceError('SLUICE_INVALID_RESPONSE', `The response to ${call} cannot be used: ${error.message}`, {
    cause: error,
  });
}

const TIMEOUTS: Readonly<Record<string, string>> = {
  UND_ERR_CONNECT_TIMEOUT: 'could not connect in time (connectTimeout)',
  UND_ERR_HEADERS_TIMEOUT: 'got no answer in time (responseTimeout)',
  UND_ERR_BODY_TIMEOUT: 'got a response that stalled (idleTimeout)',
};

export function transportError(call: string, cause: Error, afterHead: boolean): SluiceError {
  const timeout = TIMEOUTS[(cause as NodeJS.ErrnoException).code ?? ''];
  if (timeout) return new SluiceError('SLUICE_UPSTREAM_TIMEOUT', `${call} ${timeout}`, { cause });
  if (afterHead)
    return new SluiceError('SLUICE_RESPONSE_CUT', `The response to ${call} was cut off before its end`, { cause });
  return new SluiceError('SLUICE_UPSTREAM_UNREACHABLE', `${call} failed: ${cause.message || cause.name}`, { cause });
}
