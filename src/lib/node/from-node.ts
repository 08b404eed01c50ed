import type { IncomingMessage, ServerResponse as NodeResponse, RequestOptions, Server } from 'node:http';
import {
  endToEnd,
  escapeUrl,
  forbidsBody,
  fromRawHeaders,
  HttpError,
  HttpHeaders,
  hasBody,
  notFound,
  refuseDotSegments,
  toLatin1,
} from '../http/index.ts';
import { Flux, invalidArgument, Mono, type MonoSink, SluiceError } from '../reactive/index.ts';
import {
  bodyToPassOn,
  type HandlerFunction,
  type ServerRequest,
  ServerResponse,
  sentPathOf,
} from '../routing/index.ts';
import { socketPairs } from './socket-pair.ts';
import { Upload } from './upload.ts';

/** A listener for `node:http`, such as an Express app. */
export type NodeHandler = (request: IncomingMessage, response: NodeResponse) => unknown;

/** The header limit is generous: the engine has already limited the request, and the response is the app's own. */
const LARGEST_HEAD = 2 ** 20;

interface Connection {
  /** Reports an error that the listener threw or passed to `next`. */
  fail(error: unknown): void;
  /** The listener's `req`. */
  message?: IncomingMessage;
}

/** The in-memory connections, keyed by the server's socket. */
type Connections = WeakMap<object, Connection>;

function serverFor(listener: NodeHandler, connections: Connections): Server {
  // An Express app has its own final handler. A router or a middleware needs a `next` function from its caller.
  const needsNext = listener.length === 3 && !('listen' in listener);
  const settings = { requestTimeout: 0, maxHeaderSize: LARGEST_HEAD, requireHostHeader: false };
  return process.getBuiltinModule('node:http').createServer(settings, async (request, response) => {
    const connection = connections.get(request.socket) as Connection;
    connection.message = request;
    const { fail } = connection;
    const next = (error?: unknown): void => fail(error ?? notFound());
    try {
      await Reflect.apply(listener, undefined, needsNext ? [request, response, next] : [request, response]);
    } catch (error) {
      fail(error);
    }
  });
}

const CHUNKED = HttpHeaders.of({ 'transfer-encoding': 'chunked' });
const EMPTY_BODY = HttpHeaders.of({ 'content-length': 0 });

function headOf(request: ServerRequest): RequestOptions {
  const [{ method, contextPath, query, headers }, sentPath] = [request, sentPathOf(request)];
  if (method === 'CONNECT') throw new HttpError(501, 'A Node handler cannot be given a CONNECT request');
  refuseDotSegments(sentPath);
  // Without either header, Node would send any POST as chunked.
  const isChunked = hasBody(headers) && !headers.has('content-length');
  const framing = isChunked ? CHUNKED : /^(GET|HEAD|DELETE|OPTIONS)$/.test(method) ? HttpHeaders.of() : EMPTY_BODY;
  const fields = endToEnd(headers).delete('expect').withDefaults(framing).fields.map(toLatin1);
  return {
    method,
    path: escapeUrl(contextPath + sentPath + (query && `?${query}`)),
    // Node would otherwise close the connection after the answer, with the upload unread.
    headers: [...fields, 'connection', 'keep-alive'],
    maxHeaderSize: LARGEST_HEAD,
  };
}

/**
 * Yields the response body, but delays its end until `held` resolves. With a Content-Length the client sees the end at
 * the last byte, so the last chunk is delayed.
 */
async function* endingAfter(answer: IncomingMessage, held: () => Promise<void>): AsyncGenerator<Buffer> {
  let missing = Number(answer.headers['content-length']);
  for await (const chunk of answer) {
    missing -= chunk.length;
    if (missing === 0) await held();
    yield chunk;
  }
  if (missing !== 0) await held();
}

/** A body that has arrived whole is taken at once, because iterating a Node stream costs more than a small answer. */
function bodyOf(answer: IncomingMessage): IncomingMessage | Flux<Buffer> {
  if (!answer.complete || answer.destroyed) return answer;
  const bytes: Buffer | null = answer.read();
  return bytes === null ? Flux.empty() : Flux.just(bytes);
}

function toServerResponse(answer: IncomingMessage, held: (() => Promise<void>) | undefined): ServerResponse {
  const { rawHeaders, statusCode = 500 } = answer;
  return ServerResponse.status(statusCode)
    .addHeaders(endToEnd(fromRawHeaders(rawHeaders)))
    .relayedBody(held ? endingAfter(answer, held) : bodyOf(answer));
}

const endsWithHead = ({ statusCode = 500, headers }: IncomingMessage): boolean =>
  forbidsBody(statusCode) || headers['content-length'] === '0';

const isBeingRead = (message: IncomingMessage | undefined): boolean =>
  message !== undefined && message.listenerCount('data') + message.listenerCount('readable') > 0;

function exchange(
  server: Server,
  connections: Connections,
  socketPair: ReturnType<typeof socketPairs>,
  request: ServerRequest,
  sink: MonoSink<ServerResponse>,
): void {
  const head = headOf(request);
  const body = hasBody(request.headers) ? bodyToPassOn(request) : undefined;
  const { remoteAddress, scheme, root } = request;
  const [clientEnd, serverEnd] = socketPair({
    remoteAddress,
    isSecure: scheme === 'https',
    endpoints: root.endpoints(),
  });
  head.createConnection = () => clientEnd;
  const call = process.getBuiltinModule('node:http').request(head);
  // Without an agent, Node ignores the `Connection` header of its own request.
  call.shouldKeepAlive = true;
  let [answer, isOver]: [IncomingMessage | undefined, boolean] = [undefined, false];
  const fail = (error: unknown): void => {
    if (answer === undefined && !isOver) sink.error(error);
    else if (answer?.complete === false) answer.destroy(error as Error);
  };
  const connection: Connection = {
    fail(error) {
      if (isOver || answer?.complete) request.logger.error({ err: error }, 'a Node handler failed after its answer');
      else fail(error);
    },
  };
  connections.set(serverEnd, connection);
  call.on('error', (cause) =>
    fail(new SluiceError('SLUICE_RESPONSE_CUT', 'The Node handler closed its connection without an answer', { cause })),
  );
  server.emit('connection', serverEnd);
  const upload = new Upload(body, call, fail);
  serverEnd.once('close', () => {
    upload.stop();
    // Node aborts only a request that has no answer yet.
    if (connection.message?.complete === false)
      connection.message.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
  });
  const uploaded = (): Promise<void> => upload.settled(() => isBeingRead(connection.message));
  const respond = (response: IncomingMessage): void => {
    try {
      const isEarly = upload.state === 'running';
      const converted = toServerResponse(response, isEarly ? uploaded : undefined);
      if (isEarly && endsWithHead(response)) void uploaded().then(() => sink.success(converted));
      else sink.success(converted);
    } catch (error) {
      if (!isOver) sink.error(error);
    }
  };
  call.on('response', (response) => {
    answer = response.on('error', () => {});
    // The parser first reads the part of the body that came with the head.
    queueMicrotask(() => respond(response));
  });
  request.onFinished(({ completed }) => {
    isOver = true;
    const isStillReading = (): boolean =>
      completed && upload.state === 'complete' && connection.message?.complete === false;
    // Close one turn later, because the listener may not yet have seen its `finish` event or the end of its request.
    setImmediate(() => (isStillReading() && answer?.complete ? clientEnd.end() : clientEnd.destroy()));
  });
  sink.onCancel(() => clientEnd.destroy());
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
  const connections: Connections = new WeakMap();
  const server = serverFor(listener, connections);
  const socketPair = socketPairs();
  return function nodeHandler(request) {
    return Mono.create<ServerResponse>((sink) => exchange(server, connections, socketPair, request, sink));
  };
}
