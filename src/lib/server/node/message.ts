import type { IncomingMessage } from 'node:http';

const isHandshake = ({ method, headers }: IncomingMessage): boolean =>
  method === 'GET' &&
  /\bwebsocket\b/i.test(headers.upgrade ?? '') &&
  !headers['transfer-encoding'] &&
  !Number(headers['content-length']);

/** A function, so that `node:http` is loaded only for this engine. */
export function messageClass(): typeof IncomingMessage {
  return class extends process.getBuiltinModule('node:http').IncomingMessage {
    declare private asksToUpgrade: boolean;

    /**
     * Node stops parsing a connection at any `Upgrade` header, and so would lose the body of a request from Java or
     * curl, which offer h2c in that way. It reads this property to decide.
     */
    get upgrade(): boolean {
      return this.asksToUpgrade && (this.method === 'CONNECT' || isHandshake(this));
    }

    set upgrade(asks: boolean) {
      this.asksToUpgrade = asks;
    }
  };
}
