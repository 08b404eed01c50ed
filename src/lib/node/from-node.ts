import type { ClientRequest, IncomingMessage, ServerResponse as NodeResponse, Server } from 'node:http';
import {
  endToEnd,
  escapeUrl,
  fromRawHeaders,
  HttpError,
  HttpHeaders,
  hasBody,
  notFound,
  refuseDotSegments,
  toLatin1,
} from '../http/index.ts';
import { type Flux, invalidArgument, Mono, type MonoSink, SluiceError } from '../reactive/index.ts';
import { type HandlerFunction, type ServerRequest, ServerResponse } from '../routing/index.ts';
import { asSocket, socketPair } from './socket-pair.ts';

/** A listener for `node:http`, such as an Express app. */
export type NodeHandler = (request: IncomingMessage, response: NodeResponse) => unknown;

/** Both heads have passed a limit already, or are the application's own. */
const LARGEST_HEAD = 2 ** 20;

/** What to do with a failure of the listener, by the server's end of each connection. */
type Failures = WeakMap<object, (error: unknown) => void>;

function serverFor(listener: NodeHandler, failures: Failures): Server {
  // An Express app has its own last handler. A router or a middleware needs to be given one.
  const needsNext = listener.length === 3 && !('listen' in listener);
  const settings = { requestTimeout: 0, maxHeaderSize: LARGEST_HEAD, requireHostHeader: false };
  return process.getBuiltinModule('node:http').createServer(settings, async (request, response) => {
    const fail = failures.get(request.socket) as (error: unknown) => void;
    const next = (error?: unknown): void => fail(error ?? notFound());
    try {
      await Reflect.apply(listener, undefined, needsNext ? [request, response, next] : [request, response]);
    } catch (error) {
      fail(error);
    }
  });
}

function headOf({ method, contextPath, sentPath, query, headers }: ServerRequest): object {
  if (method === 'CONNECT') throw new HttpError(501, 'A Node handler cannot be given a CONNECT request');
  refuseDotSegments(sentPath);
  // Without either header, Node would send any POST as chunked.
  const isChunked = hasBody(headers) && !headers.has('content-length');
  const framing = isChunked
    ? { 'transfer-encoding': 'chunked' }
    : /^(GET|HEAD|DELETE|OPTIONS)$/.test(method)
      ? {}
      : { 'content-length': 0 };
  const fields = endToEnd(headers).delete('expect').withDefaults(HttpHeaders.of(framing)).fields.map(toLatin1);
  return {
    method,
    path: escapeUrl(contextPath + sentPath + (query && `?${query}`)),
    headers: fields,
    maxHeaderSize: LARGEST_HEAD,
  };
}

function toServerResponse(answer: IncomingMessage): ServerResponse {
  const { rawHeaders, statusCode = 500 } = answer;
  return ServerResponse.status(statusCode)
    .addHeaders(endToEnd(fromRawHeaders(rawHeaders)))
    .relayedBody(answer);
}

function upload(body: Flux<Uint8Array> | undefined, call: ClientRequest, fail: (error: unknown) => void): void {
  if (body === undefined) return void call.end();
  const written = (chunk: Uint8Array): Mono<void> =>
    Mono.create((sink) => void (call.write(chunk) ? sink.success() : call.once('drain', () => sink.success())));
  const sending = body.concatMap(written).subscribe(undefined, fail, () => call.end());
  call.once('close', () => sending.dispose());
}

function exchange(server: Server, failures: Failures, request: ServerRequest, sink: MonoSink<ServerResponse>): void {
  const head = headOf(request);
  const body = hasBody(request.headers) ? request.bodyToPassOn() : undefined;
  const [near, far] = socketPair();
  const call = process.getBuiltinModule('node:http').request({ ...head, createConnection: () => near as never });
  let [answer, isOver]: [IncomingMessage | undefined, boolean] = [undefined, false];
  const fail = (error: unknown): void => {
    if (answer === undefined && !isOver) sink.error(error);
    else if (answer?.complete === false) answer.destroy(error as Error);
  };
  failures.set(far, (error) => {
    if (isOver || answer?.complete) request.logger.error({ err: error }, 'a Node handler failed after its answer');
    else fail(error);
  });
  call.on('error', (cause) =>
    fail(new SluiceError('SLUICE_RESPONSE_CUT', 'The Node handler closed its connection without an answer', { cause })),
  );
  call.on('response', (response) => {
    try {
      const converted = toServerResponse(response.on('error', () => {}));
      answer = response;
      sink.success(converted);
    } catch (error) {
      fail(error);
    }
  });
  request.onFinished(() => {
    isOver = true;
    // The listener's `finish` event may still be on its way.
    setImmediate(() => near.destroy());
  });
  sink.onCancel(() => near.destroy());
  server.emit('connection', asSocket(far, request.remoteAddress, request.scheme === 'https'));
  upload(body, call, fail);
}

/**
 * Creates a route handler from a `(req, res)` function or an Express app. This works on both engines. The function
 * receives real `node:http` objects, with the full URL and the client's address. The request and response bodies are
 * streamed.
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
  const failures: Failures = new WeakMap();
  let server: Server | undefined;
  return function nodeHandler(request) {
    server ??= serverFor(listener, failures);
    return Mono.create<ServerResponse>((sink) => exchange(server as Server, failures, request, sink));
  };
}
