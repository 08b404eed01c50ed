import type { IncomingMessage } from 'node:http';

const isHandshake = ({ method, headers }: IncomingMessage): boolean =>
  method === 'GET' &&
  /\bwebsocket\b/i.test(headers.upgrade ?? '') &&
  !headers['transfer-encoding'] &&
  !Number(headers['content-length']);

/** The class is created in a function, so that `node:http` is loaded only for this engine. */
export function messageClass(): typeof IncomingMessage {
  return class extends process.getBuiltinModule('node:http').IncomingMessage {
    declare private asksToUpgrade: boolean;

    /**
     * Node reads this property to decide whether to stop parsing the connection. By default it stops at any `Upgrade`
     * header, and so loses the request body when Java or curl offers h2c.
     */
    get upgrade(): boolean {
      return this.asksToUpgrade && (this.method === 'CONNECT' || isHandshake(this));
    }

    set upgrade(asks: boolean) {
      this.asksToUpgrade = asks;
    }
  };
}
