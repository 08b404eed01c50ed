import type { HttpResponse, us_socket_context_t } from 'uWebSockets.js';
import type { HttpHeaders } from '../../http/index.ts';
import type { WebSocketConnection } from '../web-socket-connection.ts';
import { writeHead } from './head.ts';

/** Turns one request into a WebSocket. `corked`: it is called inside that request's own callback. */
export type Upgrader = (
  handshake: { readonly connection: WebSocketConnection; readonly key: string; readonly headers: HttpHeaders },
  corked: boolean,
) => void;

export function upgraderFor(response: HttpResponse, context: us_socket_context_t, version: string): Upgrader {
  return ({ key, headers, connection }, corked) => {
    const upgrade = (): void => response.upgrade({ connection }, key, connection.protocol ?? '', '', context);
    // At the end of a cork, version 20.51 reads the HTTP state that the upgrade has freed, and by chance closes
    // the socket. Without a cork it only prints a warning.
    const mayCork = corked || !version.startsWith('20.51.');
    response.cork(() => {
      writeHead(response, { status: 101, headers, closes: false }, false);
      if (mayCork) upgrade();
    });
    if (!mayCork) upgrade();
  };
}
