import { badRequest, contentLength, type HttpError, type HttpHeaders, isToken } from '../http/index.ts';

/** Stands for the length of a chunked body. */
export const UNKNOWN_LENGTH = -1;

/**
 * Returns the length of a request's body. Returns an error if two parsers could read the head differently, because that
 * allows request smuggling.
 */
export function bodyLength(method: string, headers: HttpHeaders): number | HttpError {
  if (method !== 'GET' && method !== 'POST' && !isToken(method))
    return badRequest('SLUICE_BAD_FRAMING', 'The method is not valid');
  if (headers.find('host')?.includes(',') && headers.getAll('host').length > 1)
    return badRequest('SLUICE_INVALID_HOST', 'Send one Host header');
  const length = contentLength(headers);
  const coding = headers.find('transfer-encoding');
  if (coding === undefined) {
    if (length === undefined) return 0;
    return Number.isNaN(length) ? badRequest('SLUICE_BAD_FRAMING', 'Content-Length must be one whole number') : length;
  }
  if (length === undefined && coding.toLowerCase() === 'chunked') return UNKNOWN_LENGTH;
  return badRequest('SLUICE_BAD_FRAMING', 'Transfer-Encoding must be chunked alone, and without Content-Length');
}
