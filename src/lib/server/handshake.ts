import { HttpError, hasBody, listsToken, type ServerHttpRequest } from '../http/index.ts';
import type { Wire } from './wire.ts';

/** uWS would upgrade any request with a `Sec-WebSocket-Key`, so this checks the rest of the RFC 6455 handshake. */
export function checkHandshake({ method, headers }: ServerHttpRequest, wire: Wire, closing: boolean): void {
  if (!wire.supportsWebSockets) {
    throw new HttpError(501, 'WebSockets need serve(), and this handler runs on another host', {
      code: 'SLUICE_NO_WEBSOCKETS',
    });
  }
  const isHandshake =
    method === 'GET' &&
    wire.upgradable &&
    listsToken(headers.find('upgrade'), 'websocket') &&
    listsToken(headers.find('connection'), 'upgrade') &&
    headers.find('sec-websocket-version') === '13' &&
    headers.find('sec-websocket-key')?.length === 24 &&
    !hasBody(headers);
  if (!isHandshake) {
    throw new HttpError(426, 'This path takes WebSocket connections only', {
      code: 'SLUICE_UPGRADE_REQUIRED',
      headers: { upgrade: 'websocket', 'sec-websocket-version': 13 },
    });
  }
  if (closing)
    throw new HttpError(503, 'The server is shutting down', { code: 'SLUICE_SHUTDOWN', headers: { 'retry-after': 1 } });
}
