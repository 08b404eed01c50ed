import {
  type ClientFilter,
  type ClientResponse,
  CONNECTION_OPTIONS,
  type ConnectionOptions,
  Lease,
  parseBase,
  Sender,
  undiciConnector,
} from '../client/index.ts';
import {
  endToEnd,
  escapeUrl,
  HttpError,
  type HttpHeaders,
  hasBody,
  isSafeMethod,
  listsToken,
  notFound,
  percentDecode,
  ReadyBytes,
  refuseDotSegments,
} from '../http/index.ts';
import { checkOptions, Flux, invalidArgument, Mono, SluiceError } from '../reactive/index.ts';
import {
  bodyToPassOn,
  type HandlerFunction,
  type ServerRequest,
  ServerResponse,
  sentPathOf,
} from '../routing/index.ts';
import { upstreamHeaders } from './headers.ts';
import { relocate } from './location.ts';
import { isHandshakeHeader, UpstreamSocket } from './upstream-socket.ts';

/** Chooses how the proxy changes a request before forwarding it, and sets the limits of the proxy's connections. */
export interface ProxyOptions extends ConnectionOptions {
  /** Whole segments to remove from the start of the path, such as `/api`. A path without this prefix gets 404. */
  readonly stripPrefix?: string | undefined;
  /** Forwards the client's `Host` header. By default the proxy sends the target's host. */
  readonly preserveHost?: boolean | undefined;
  /** WebClient filters that wrap each call to the target, such as `circuitBreaker()`. */
  readonly filters?: readonly ClientFilter[] | undefined;
}

const UPSTREAM_FAULTS: Readonly<Record<string, readonly [number, string, string]>> = {
  SLUICE_UPSTREAM_TIMEOUT: [504, 'SLUICE_GATEWAY_TIMEOUT', 'The upstream service did not answer in time'],
  SLUICE_UPSTREAM_UNREACHABLE: [502, 'SLUICE_BAD_GATEWAY', 'The upstream service is not available'],
  SLUICE_RESPONSE_CUT: [502, 'SLUICE_BAD_GATEWAY', 'The upstream service broke its answer off'],
};

const CLOSED = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];

/** Whether the connection was closed. An upstream may close an idle connection just as a request is sent on it. */
function isConnectionClosed(error: unknown): boolean {
  return (
    error instanceof SluiceError && CLOSED.includes((error.cause as NodeJS.ErrnoException | undefined)?.code ?? '')
  );
}

/** Converts an upstream failure to 502 or 504. The upstream's address is only in the cause, which is never sent. */
function asGatewayError(cause: unknown): unknown {
  const fault = cause instanceof SluiceError ? UPSTREAM_FAULTS[cause.code] : undefined;
  return fault ? new HttpError(fault[0], fault[2], { code: fault[1], cause }) : cause;
}

/** uWS accepts DEL in a header's value, and undici refuses to send it. The client sent it, so the answer is 400. */
function asCallError(cause: unknown, headers: HttpHeaders): unknown {
  const isRefused = cause instanceof SluiceError && cause.code === 'SLUICE_INVALID_ARGUMENT';
  return isRefused && headers.fields.some((field) => field.includes('\x7f'))
    ? new HttpError(400, 'A header has a control character', { code: 'SLUICE_INVALID_HEADER', cause })
    : asGatewayError(cause);
}

/** A short body comes in the same read as its head. After that read it can be sent whole, which costs less than a stream. */
function relayed(response: ClientResponse, headers: HttpHeaders): Mono<ServerResponse> {
  const head = ServerResponse.status(response.status).addHeaders(headers);
  return Mono.create((sink) => {
    void Promise.resolve().then(() => {
      const whole = response.unreadWhole;
      sink.success(
        head.relayedBody(whole ? new Flux(new ReadyBytes(whole)) : response.body.onErrorMap(asGatewayError)),
      );
    });
  });
}

function pathBelow(path: string, prefix: string): string {
  refuseDotSegments(path);
  const segments = path.split('/');
  const count = prefix.split('/').length;
  if (percentDecode(segments.slice(0, count).join('/'), 'path') !== prefix) throw notFound();
  return segments.length === count ? '' : `/${segments.slice(count).join('/')}`;
}

/**
 * Creates a handler that forwards requests to `target`, appending the request's path to the target's path. Request and
 * response bodies are streamed unchanged. WebSockets are forwarded too.
 *
 * - A `Location` on the upstream loses the upstream's address, and a path under the target is mapped back. A path that
 *   already starts with `X-Forwarded-Prefix` does not get it twice.
 * - A WebSocket keeps its subprotocol and close code, except for the codes that uWS cannot read. The upstream is pinged
 *   once in each `responseTimeout`. If it stays silent until the next ping, or its connection breaks, the client gets
 *   1011. Upstream messages are limited to 16 MiB, and open sockets to `maxPending`. With the `proxy` option,
 *   WebSockets get 501. If the upstream reads too slowly, the `node` engine slows the client down, and the `uws` engine
 *   closes it with 1013.
 * - CONNECT gets 501. A control character in a header, or a `.` or `..` path segment in any encoding, gets 400.
 * - If the upstream fails during a response, the client is disconnected. If the client disconnects, the upstream call
 *   is cancelled.
 *
 * Start upstream event streams with a comment, as Sluice does. Otherwise the client gets no headers until the first
 * event.
 *
 * @example
 * ```ts
 * import { path, route } from 'sluice';
 * import { proxy } from 'sluice/gateway';
 *
 * route(path('/shop/**'), proxy('http://127.0.0.1:8081', { stripPrefix: '/shop' }));
 * ```
 */
export function proxy(target: string | URL, options: ProxyOptions = {}): HandlerFunction {
  checkOptions('proxy', options, ['stripPrefix', 'preserveHost', 'filters', ...CONNECTION_OPTIONS]);
  const { origin, path: basePath, query: baseQuery } = parseBase(target);
  const { stripPrefix = '', preserveHost = false } = options;
  if (!/^(\/[^/]+)*$/.test(stripPrefix)) throw invalidArgument('stripPrefix must be like /api or /api/v2');
  const senderOptions = { filters: options.filters, maxRedirects: 0 };
  const sender = new Sender(undiciConnector(options), undefined, senderOptions);
  const headersFor = upstreamHeaders(preserveHost);
  let openSockets = 0;

  /**
   * Returns a connector if the request is a WebSocket handshake. The client is upgraded only after the upstream has
   * accepted, so the client gets the status of an upstream's refusal.
   */
  function socketFor(request: ServerRequest): UpstreamSocket | undefined {
    if (request.method !== 'GET' || !listsToken(request.headers.find('upgrade'), 'websocket')) return undefined;
    request.root.checkUpgrade();
    if (openSockets >= (options.maxPending === undefined ? 10_000 : options.maxPending || Infinity))
      throw new HttpError(503, 'The gateway has too many WebSockets open', {
        code: 'SLUICE_OVERLOADED',
        headers: { 'retry-after': 1 },
      });
    const socket = new UpstreamSocket(options, (change) => {
      openSockets += change;
    });
    request.onFinished(({ status, completed }) => void ((status === 101 && completed) || socket.close()));
    return socket;
  }

  return function forward(request) {
    if (request.method === 'CONNECT')
      throw new HttpError(501, 'This gateway opens no tunnels', { code: 'SLUICE_NO_TUNNELS' });
    const prefix = request.contextPath + stripPrefix;
    const query = [baseQuery, request.query].filter(Boolean).join('&');
    // The path is appended as text and never resolved as a URL, so a request cannot change the origin.
    const path = escapeUrl(
      (basePath + pathBelow(sentPathOf(request), stripPrefix) || '/') + (query && `?${query}`),
    ).replaceAll('#', '%23');
    const headers = headersFor(request, prefix);
    const body = hasBody(request.headers) ? bodyToPassOn(request) : undefined;
    const lease = new Lease();
    request.root.onFinished(() => lease.end());
    const socket = socketFor(request);
    const call = (socket ? new Sender(socket, undefined, senderOptions) : sender).forward(
      { method: request.method, origin, target: path, headers, body },
      lease,
    );
    const mayRepeat = body === undefined && isSafeMethod(request.method);
    const answerTo = (response: ClientResponse): Mono<ServerResponse> => {
      if (response.status > 599)
        throw new HttpError(502, 'The upstream service gave no valid status', { code: 'SLUICE_BAD_GATEWAY' });
      const passed = relocate(endToEnd(response.headers), origin, basePath, prefix);
      if (socket === undefined || response.status !== 101) return relayed(response, passed);
      return Mono.just(
        ServerResponse.webSocket(socket.relay, { protocols: socket.protocols }).withHeaders(
          passed.only((name) => !isHandshakeHeader(name)),
        ),
      );
    };
    const failing = (error: unknown): Mono<never> => Mono.error(asCallError(error, headers));
    return call
      .onErrorResume((error) => (mayRepeat && isConnectionClosed(error) ? call.onErrorResume(failing) : failing(error)))
      .flatMap(answerTo);
  };
}
