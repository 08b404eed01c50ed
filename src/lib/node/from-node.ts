import type { IncomingMessage, ServerResponse as NodeResponse, Server } from 'node:http';
import { notFound } from '../http/index.ts';
import { invalidArgument, Mono } from '../reactive/index.ts';
import type { HandlerFunction, ServerResponse } from '../routing/index.ts';
import { HandlerCall } from './handler-call.ts';
import { type HandlerSocket, handlerSocketClass } from './handler-socket.ts';
import { messageClassesFor } from './message-classes.ts';
import { LARGEST_HEAD } from './response-reader.ts';

/** A listener for `node:http`, such as an Express app. */
export type NodeHandler = (request: IncomingMessage, response: NodeResponse) => unknown;

/** Sluice's engine has the timeouts, and each connection carries one request. */
const SETTINGS = { requestTimeout: 0, keepAliveTimeout: 0, maxHeaderSize: LARGEST_HEAD, requireHostHeader: false };

function serverFor(listener: NodeHandler): Server {
  // An Express app has its own final handler. A router or a middleware needs a `next` function from its caller.
  const needsNext = listener.length === 3 && !('listen' in listener);
  const settings = { ...SETTINGS, ...messageClassesFor(listener) };
  return process.getBuiltinModule('node:http').createServer(settings, async (request, response) => {
    const call = (request.socket as unknown as HandlerSocket).client as HandlerCall;
    call.message = request;
    const next = (error?: unknown): void => call.onListenerError(error ?? notFound());
    try {
      await Reflect.apply(listener, undefined, needsNext ? [request, response, next] : [request, response]);
    } catch (error) {
      call.onListenerError(error);
    }
  });
}

/**
 * Creates a route handler from a `(req, res)` function or an Express app. This works on both engines. The function
 * receives real `node:http` objects, with the full URL and the client's address. The request and response bodies are
 * streamed.
 *
 * `remotePort` is missing on uWS 20.51, and `localAddress` on any uWS. Bodies stream, and `res` closes when the client
 * disconnects. `setTimeout` works, but where Node would drop an unanswered connection, the client gets 500.
 *
 * If the function answers before it has read the upload, the end of the answer waits for the upload. If the client
 * sends nothing for a second or two, the answer ends and `req` is aborted.
 *
 * @example
 * ```ts
 * import { path, route } from 'sluice';
 * import { fromNodeHandler } from 'sluice/node';
 *
 * route(path('/legacy/**'), fromNodeHandler((req, res) => res.end(req.url)));
 * ```
 */
export function fromNodeHandler(listener: NodeHandler): HandlerFunction {
  if (typeof listener !== 'function')
    throw invalidArgument('fromNodeHandler takes a function of (req, res), such as an Express app');
  const [server, Socket] = [serverFor(listener), handlerSocketClass()];
  return function nodeHandler(request) {
    return Mono.create<ServerResponse>((sink) => void new HandlerCall(server, Socket, request, sink));
  };
}
