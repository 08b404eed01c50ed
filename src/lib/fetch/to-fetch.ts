import { badRequest, forbidsBody, fromLatin1, type HttpHandler, HttpHeaders, PROBLEM_HEADERS } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';
import { checkOptions, Flux, invalidArgument, Mono } from '../reactive/index.ts';
import { type MemoryResponse, serveInMemory } from '../server/index.ts';
import { normalizeAddress } from '../support/index.ts';
import { toWebHeaders, toWebStream } from './web.ts';

/** Options for `toFetchHandler`. `Extra` is the type of the arguments that the host passes after the request. */
export interface FetchHandlerOptions<Extra extends unknown[] = unknown[]> {
  /** The logger that the handler writes to. The console by default. */
  readonly logger?: Logger | undefined;
  /**
   * Returns the client's IP address, such as Bun's `server.requestIP(request)?.address`. By default the address is
   * `0.0.0.0`.
   */
  readonly remoteAddress?: ((request: Request, ...extra: Extra) => string | undefined) | undefined;
}

/** This is not a loopback address, because a filter might trust loopback as its proxy. */
const UNKNOWN_ADDRESS = '0.0.0.0';

/** The host has already decoded the body's framing, so the framing headers are corrected to match the body. */
function headersOf({ headers, body }: Request, host: string): HttpHeaders {
  const all = HttpHeaders.of([...headers].map(([name, value]) => [name, fromLatin1(value)] as const));
  const isFramedByLength = body !== null && !all.has('transfer-encoding') && all.find('content-length') !== '0';
  return all
    .delete('transfer-encoding', ...(isFramedByLength ? [] : ['content-length']))
    .withDefaults(HttpHeaders.of({ host }));
}

/** `Headers` allows control characters that HTTP does not, and that the engines refuse too. */
function refuseHeaders(): Response {
  const { status, problem } = badRequest('SLUICE_INVALID_HEADER', 'A header has a control character in its value');
  return new Response(JSON.stringify(problem), { status, headers: toWebHeaders(PROBLEM_HEADERS) });
}

/** Fails when the request is aborted. It keeps the Request alive, because a collected Request's signal never fires. */
function abortOf(request: Request): Mono<never> {
  return Mono.create((sink) => {
    const fail = (): void => sink.error(request.signal.reason);
    if (request.signal.aborted) fail();
    else request.signal.addEventListener('abort', fail);
    sink.onDispose(() => request.signal.removeEventListener('abort', fail));
  });
}

function toWebResponse({ status, headers, body, whole, release }: MemoryResponse, request: Request): Response {
  const init = { status, headers: toWebHeaders(headers) };
  if (request.method === 'HEAD' || forbidsBody(status)) {
    release();
    return new Response(null, init);
  }
  if (whole) return new Response(whole, init);
  // An abort must release the response even if nobody has started to read its body.
  abortOf(request).subscribe(undefined, release);
  return new Response(toWebStream(body.takeUntilOther(abortOf(request)), release), init);
}

/**
 * Converts an HttpHandler to a function that takes a web `Request`, for hosts such as Bun. No native code is loaded.
 */
export function toFetchHandler<Extra extends unknown[] = unknown[]>(
  handler: HttpHandler,
  options: FetchHandlerOptions<Extra> = {},
): (request: Request, ...extra: Extra) => Promise<Response> {
  if (typeof handler !== 'function')
    throw invalidArgument('toFetchHandler takes an HttpHandler; make one with toHttpHandler(routes)');
  checkOptions('toFetchHandler', options, ['logger', 'remoteAddress']);
  const { logger, remoteAddress: addressOf } = options;
  const [plain, secure] = [serveInMemory(handler, logger), serveInMemory(handler, logger, 'https')];
  return async (request, ...extra) => {
    const { protocol, host, pathname, search } = new URL(request.url);
    let headers: HttpHeaders;
    try {
      headers = headersOf(request, host);
    } catch {
      return refuseHeaders();
    }
    const exchange = (protocol === 'https:' ? secure : plain)({
      method: request.method,
      target: pathname + search,
      headers,
      body: request.body === null ? undefined : Flux.from(request.body),
      remoteAddress: normalizeAddress(addressOf?.(request, ...extra) ?? UNKNOWN_ADDRESS),
    });
    return toWebResponse((await Mono.firstWithSignal(abortOf(request), exchange)) as MemoryResponse, request);
  };
}
