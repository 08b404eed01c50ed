import type { WebSocketBehavior } from 'uWebSockets.js';
import type { Traffic } from '../traffic.ts';
import { limitsOf, silenceLimit, type WebSocketConnection } from '../web-socket-connection.ts';

/** The reason that uWS gives when it drops a connection for a message above `maxPayloadLength`. */
const TOO_BIG = 'Received too big message';

export function webSocketBehavior(traffic: Traffic): WebSocketBehavior<{ readonly connection: WebSocketConnection }> {
  return {
    // uWS sends no close code for a message above this length. Below it, the connection can still answer with 1009.
    maxPayloadLength: Math.min(2 * limitsOf(traffic).maxMessageBytes, 2 ** 31 - 1),
    // 0 means no limit. Above a limit, uWS would drop messages. WebSocketConnection bounds the buffer by its demand.
    maxBackpressure: 0,
    idleTimeout: silenceLimit(traffic),
    sendPingsAutomatically: true,
    open: (socket) => socket.getUserData().connection.attach(socket),
    message: (socket, data, isBinary) => socket.getUserData().connection.receive(Buffer.from(data), isBinary),
    drain: (socket) => socket.getUserData().connection.onDrain(),
    close(socket, code, reason): void {
      const [{ connection }, text] = [socket.getUserData(), Buffer.from(reason).toString()];
      if (code === 1006 && text.startsWith(TOO_BIG)) connection.reportTooLarge();
      connection.onClosed(code, text);
    },
  };
}
