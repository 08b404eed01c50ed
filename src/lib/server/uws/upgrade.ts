import type { HttpResponse, us_socket_context_t } from 'uWebSockets.js';
import type { HttpHeaders } from '../../http/index.ts';
import type { WebSocketConnection } from '../web-socket-connection.ts';
import { writeHead } from './head.ts';

/** Turns one request into a WebSocket. `corked` is true inside that request's own uWS callback. */
export type Upgrader = (
  handshake: { readonly connection: WebSocketConnection; readonly key: string; readonly headers: HttpHeaders },
  corked: boolean,
) => void;

export function upgraderFor(response: HttpResponse, context: us_socket_context_t, version: string): Upgrader {
  return ({ key, headers, connection }, corked) => {
    const upgrade = (): void => response.upgrade({ connection }, key, connection.protocol ?? '', '', context);
    // At the end of a cork, uWS 20.51 reads HTTP state that the upgrade has freed, and sometimes closes the new socket.
    // So a delayed upgrade is not corked on that version. uWS then prints a harmless warning about corking.
    const mayCork = corked || !version.startsWith('20.51.');
    response.cork(() => {
      writeHead(response, { status: 101, headers, closes: false }, false);
      if (mayCork) upgrade();
    });
    if (!mayCork) upgrade();
  };
}
