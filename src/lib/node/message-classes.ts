import type { IncomingMessage, ServerOptions, ServerResponse } from 'node:http';

/** A class that runs the constructor of `Base`, and whose instances have exactly this prototype. */
function withPrototype<Base extends typeof IncomingMessage | typeof ServerResponse>(
  Base: Base,
  prototype: unknown,
): Base {
  if (!(prototype instanceof Base)) return Base;
  function Message(this: object, ...parameters: unknown[]): void {
    Reflect.apply(Base, this, parameters);
  }
  Message.prototype = prototype;
  return Message as unknown as Base;
}

/**
 * Express gives each `req` and `res` the prototypes `app.request` and `app.response`. V8 makes every later use of an
 * object slow once its prototype has changed. So the objects are created with those prototypes, and nothing changes.
 */
export function messageClassesFor(listener: object): Pick<ServerOptions, 'IncomingMessage' | 'ServerResponse'> {
  const http = process.getBuiltinModule('node:http');
  return {
    IncomingMessage: withPrototype(http.IncomingMessage, Reflect.get(listener, 'request')),
    ServerResponse: withPrototype(http.ServerResponse, Reflect.get(listener, 'response')),
  };
}
