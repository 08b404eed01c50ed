import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';

/**
 * Pings the upstream every `interval` milliseconds, and drops it if it sends nothing until the next ping is due. Any
 * byte counts, because a pong may wait behind a large message. Returns a function that reports another sign of life.
 */
export function startHeartbeat(socket: WebSocket, connection: Socket, interval: number): () => void {
  let bytesAtPing: number | undefined;
  const timer = setInterval(() => {
    // A socket that is paused for a slow client cannot read the pong.
    if (socket.isPaused) bytesAtPing = undefined;
    else if (connection.bytesRead === bytesAtPing) socket.terminate();
    else {
      bytesAtPing = connection.bytesRead;
      socket.ping();
    }
  }, interval).unref();
  socket.once('close', () => clearInterval(timer));
  return () => {
    bytesAtPing = undefined;
  };
}
