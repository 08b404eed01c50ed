import { HttpError, hasBody, refuseDotSegments } from '../http/index.ts';
import { checkOptions, type Flux, invalidArgument, SluiceError } from '../reactive/index.ts';
import {
  bodyToPassOn,
  type HandlerFunction,
  isWebResponse,
  type ServerRequest,
  ServerResponse,
  sentPathOf,
} from '../routing/index.ts';
import { toWebHeaders, toWebStream } from './web.ts';

/** A function from a web `Request` to a `Response`, such as Hono's `app.fetch`. */
export type FetchHandler = (request: Request) => Response | PromiseLike<Response>;

/** Options for passing on information that a `Request` cannot hold. */
export interface FromFetchOptions {
  /**
   * The header that passes the client's address to the library, such as `x-forwarded-for`. Any value that the client
   * sent in this header is replaced.
   */
  readonly addressHeader?: string | undefined;
}

function urlOf(request: ServerRequest): string {
  const path = request.contextPath + sentPathOf(request);
  refuseDotSegments(path);
  const { url } = request;
  const pathname = path.replaceAll('\\', '%5C');
  // Setting a part parses the whole URL again.
  if (url.pathname !== pathname) url.pathname = pathname;
  return url.href;
}

function toWebRequest(
  request: ServerRequest,
  body: () => Flux<Uint8Array>,
  { addressHeader }: FromFetchOptions,
): Request {
  const { method, signal } = request;
  const headers = addressHeader ? request.headers.set(addressHeader, request.remoteAddress) : request.headers;
  if (/^(CONNECT|TRACE|TRACK)$/i.test(method))
    throw new HttpError(501, `A web Request cannot have the method ${method}`);
  if (!hasBody(headers)) return new Request(urlOf(request), { method, signal, headers: toWebHeaders(headers) });
  if (/^(GET|HEAD)$/i.test(method))
    return new Request(urlOf(request), {
      method,
      signal,
      headers: toWebHeaders(headers.delete('content-length', 'transfer-encoding')),
    });
  return new Request(urlOf(request), {
    method,
    signal,
    headers: toWebHeaders(headers),
    body: toWebStream(body()),
    duplex: 'half',
  });
}

/**
 * Creates a route handler from a function that takes a web `Request` and returns a `Response`. The function receives
 * the full URL. The request and response bodies are streamed.
 *
 * Bodies stream with backpressure, a client disconnect cancels the work, and `Set-Cookie` headers stay separate.
 * WebSockets are not supported.
 *
 * - A path with a `.` or `..` segment gets 400, because it could bypass another route's guard.
 * - A `bodyBytes` limit that you set applies to uploads. There is none by default. A GET request's body is dropped.
 * - A route's timeout does not end a streamed `Response`. The `uws` engine delays a stream's headers until its first
 *   byte, except for event streams.
 * - `fetch` decompresses a body but keeps `Content-Encoding`. Sluice removes that header if you return the fetched
 *   `Response`. If you return a copy, delete `Content-Encoding` and `Content-Length` yourself. Otherwise clients cannot
 *   decode `br` and `deflate` responses.
 *
 * @example
 * ```ts
 * import { path, route } from 'sluice';
 * import { fromFetchHandler } from 'sluice/fetch';
 *
 * route(path('/legacy/**'), fromFetchHandler((request) => Response.json({ url: request.url })));
 * ```
 */
export function fromFetchHandler(handler: FetchHandler, options: FromFetchOptions = {}): HandlerFunction {
  if (typeof handler !== 'function') throw invalidArgument('fromFetchHandler takes a function, such as app.fetch');
  checkOptions('fromFetchHandler', options, ['addressHeader']);
  return async function fetchHandler(request) {
    let refusal: HttpError | undefined;
    const body = (): Flux<Uint8Array> =>
      bodyToPassOn(request).doOnError(HttpError, (error) => {
        if (error.status === 413) refusal = error;
      });
    const webRequest = toWebRequest(request, body, options);
    // Keep the Request alive. After garbage collection it would no longer forward an abort to its own signal.
    request.root.onFinished(() => void webRequest);
    let response: Response | undefined;
    try {
      response = await handler(webRequest);
    } catch (error) {
      throw refusal ?? error;
    }
    if (refusal) {
      // A library that cannot read the body answers with a 400 or 500 of its own, which would hide the cause.
      response?.body?.cancel().catch(() => {});
      throw refusal;
    }
    if (isWebResponse(response)) return ServerResponse.from(response).build();
    throw new SluiceError('SLUICE_INVALID_RESULT', 'A fetch handler must give a Response');
  };
}
