import { HttpError, type HttpHeaders, type Problem, problemIn, reasonPhrase } from '../http/index.ts';
import { invalidArgument, SluiceError } from '../reactive/index.ts';

/**
 * Another service answered with an error status. This error is not an HttpError. If your handler does not catch it,
 * your own client gets 500 and not the other service's status.
 */
export class WebClientResponseError extends SluiceError {
  /** `call` names the request in the message, such as `GET http://host/path`. */
  constructor(
    call: string,
    /** The status that the other service sent, which is 300 or higher. */
    readonly status: number,
    /** The headers of the other service's response. They are not enumerable, so that loggers do not print them. */
    readonly headers: HttpHeaders,
    /** The first 64 KiB of the body. A JSON body is parsed, and any other body is a string. */
    readonly body: unknown,
  ) {
    super('SLUICE_UPSTREAM_STATUS', `${call} answered ${status} ${reasonPhrase(status)}`);
    // The headers and body may hold secrets, and loggers print enumerable properties.
    Object.defineProperties(this, { headers: { enumerable: false }, body: { enumerable: false } });
  }

  /** Returns the body if it is an RFC 9457 problem, and otherwise `undefined`. */
  get problem(): Partial<Problem> | undefined {
    return problemIn(this);
  }
}

/** Codecs throw a 400 or 413, which blames our own client. A bad response is the other service's fault instead. */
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

const REFUSED = /^(UND_ERR_(INVALID_ARG|NOT_SUPPORTED)|ERR_INVALID_(URL|ARG_TYPE))$/;
/** OpenSSL's error codes for a key or certificate that it cannot load. */
const UNUSABLE_PEM = /^ERR_OSSL_(PEM_|UNSUPPORTED$|(EVP_)?BAD_DECRYPT$|X509_KEY_VALUES_MISMATCH$)/;

/** Returns an error if the calling code caused the failure, and otherwise `undefined`. */
export function mistakeError(call: string, cause: Error, hasStarted: boolean): SluiceError | undefined {
  const { code = '', message } = cause as NodeJS.ErrnoException;
  if (code === 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH')
    return new SluiceError('SLUICE_WRONG_LENGTH', `The body of ${call} is not as long as its Content-Length says`, {
      cause,
    });
  // Once the request has started, an "invalid argument" from undici can be a proxy's 407 response.
  if (hasStarted) return undefined;
  if (UNUSABLE_PEM.test(code))
    return invalidArgument(`${call} cannot be sent: check the key, cert and passphrase in tls (${message})`, { cause });
  return REFUSED.test(code) ? invalidArgument(`${call} cannot be sent: ${message}`, { cause }) : undefined;
}

/** Whether the calling code caused the error. Such an error says nothing about the other service's health. */
export function isMistake(error: unknown): boolean {
  return error instanceof SluiceError && ['SLUICE_INVALID_ARGUMENT', 'SLUICE_WRONG_LENGTH'].includes(error.code);
}
