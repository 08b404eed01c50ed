import type { HttpResponse } from 'uWebSockets.js';
import { type HttpHeaders, reasonPhrase, toLatin1 } from '../../http/index.ts';
import type { Head } from '../wire.ts';

/** uWS may close an idle connection after 8 s. Without this hint, a client's pool would reuse closed connections. */
const KEEP_ALIVE = 'timeout=8';

function encoded(text: string): string | Buffer {
  return text.isWellFormed() ? text : Buffer.from(toLatin1(text), 'latin1');
}

/** uWS answers `100-continue` only in lower case. This answers the other spellings, and returns whether it did. */
export function writeContinue(response: HttpResponse, requestHeaders: HttpHeaders): boolean {
  const expected = requestHeaders.find('expect');
  if (expected === undefined || !/100-continue/i.test(expected)) return false;
  if (requestHeaders.getAll('expect')[0] === '100-continue') return false;
  response.writeStatus('100 Continue\r\n');
  return true;
}

/** Writes the whole head in one native call. uWS sends the text unchanged, and HttpHeaders has rejected CR and LF. */
export function writeHead(
  response: HttpResponse,
  { status, headers, closes }: Head,
  afterContinue: boolean,
  clientCloses = false,
): void {
  const text = (status === 200 ? '200 OK' : `${status} ${reasonPhrase(status)}`) + headers.lines;
  if (afterContinue) {
    // uWS ignores a second `writeStatus`, so the final status line is written as the start of a header's name.
    const [name, value] = closes ? ['connection', 'close'] : ['keep-alive', KEEP_ALIVE];
    return void response.writeHeader(encoded(`HTTP/1.1 ${text}\r\n${name}`), value);
  }
  const needsHint = !closes && !clientCloses && status !== 101 && headers.find('keep-alive') === undefined;
  response.writeStatus(encoded(needsHint ? `${text}\r\nkeep-alive: ${KEEP_ALIVE}` : text));
}

/**
 * Writes a whole response with `Connection: close`, but does not end it in uWS. So uWS closes the connection if another
 * request arrives on it. The body is chunked, because uWS adds a line break after each call.
 */
export function writeLastAnswer(
  response: HttpResponse,
  { status, headers }: Head,
  body: string | Uint8Array | undefined,
  length: number | undefined,
): void {
  const bytes = Buffer.from(body ?? '');
  const declared = body === undefined ? length : 0;
  const framing =
    bytes.length > 0
      ? `transfer-encoding: chunked\r\n\r\n${bytes.length.toString(16)}\r\n${bytes.toString('latin1')}\r\n0\r\n`
      : declared === undefined
        ? ''
        : `content-length: ${declared}\r\n`;
  const head = `${status} ${reasonPhrase(status)}${toLatin1(headers.lines)}\r\ndate: ${new Date().toUTCString()}`;
  response.writeStatus(Buffer.from(`${head}\r\nconnection: close\r\n${framing}`, 'latin1'));
}

/** An upper bound on the size of the head, including the headers that uWS adds. */
export function headSize({ lines }: HttpHeaders): number {
  return 260 + lines.length * 3;
}
