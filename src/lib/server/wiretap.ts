import { asBuffer, type HttpHeaders, type ServerHttpRequest, type ServerHttpResponse } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';

/** Logs the response head and the body chunks of one exchange. */
export interface Tap {
  head(status: number, headers: HttpHeaders): void;
  chunk(direction: 'in' | 'out', chunk: Uint8Array | string): void;
}

export type Wiretap = (request: ServerHttpRequest, response: ServerHttpResponse) => Tap;

const MASK = '***';
const SECRET_NAME = /auth|cookie|token|secret|passw|pwd|key|credential|session|signature|jwt|^(code|state|sig|pass)$/i;
const URL_HEADERS = new Set(['location', 'referer', 'content-location']);
const PREVIEW_BYTES = 256;

function maskUrl(url: string): string {
  const isSecret = (name: string): boolean => SECRET_NAME.test(unescape(name));
  return url
    .replace(/^(\w+:\/\/)[^/?#]*@/, `$1${MASK}@`)
    .replace(/([?&#])([^=&#?]*)=[^&#]*/g, (pair, separator: string, name: string) =>
      isSecret(name) ? `${separator}${name}=${MASK}` : pair,
    );
}

function maskHeaders(headers: HttpHeaders): string[] {
  return [...headers].map(([name, value]) => {
    // Browsers cannot set headers on a WebSocket, so tokens are often sent as a sub-protocol.
    if (SECRET_NAME.test(name) || name === 'sec-websocket-protocol') return `${name}: ${MASK}`;
    return `${name}: ${URL_HEADERS.has(name) ? maskUrl(value) : value}`;
  });
}

/** Secrets in a body cannot be recognised and masked, so only a body's size is logged unless `showBodies` is set. */
export function wiretap(logger: Logger, showBodies: boolean): Wiretap {
  let count = 0;
  return (request, response) => {
    const exchange = ++count;
    const target = request.path + maskUrl(request.query === '' ? '' : `?${request.query}`);
    logger.info({ exchange, method: request.method, target, headers: maskHeaders(request.headers) }, 'wiretap request');
    response.onFinished(({ completed }) => logger.info({ exchange, completed }, 'wiretap end'));
    return {
      head: (status, headers) => logger.info({ exchange, status, headers: maskHeaders(headers) }, 'wiretap response'),
      chunk(direction, chunk): void {
        const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : asBuffer(chunk);
        const preview = showBodies ? { text: bytes.toString('utf8', 0, PREVIEW_BYTES) } : {};
        if (bytes.length > 0) logger.info({ exchange, direction, bytes: bytes.length, ...preview }, 'wiretap body');
      },
    };
  };
}
