import { badRequest, forbidsBody, type HttpHandler, type HttpHeaders, PROBLEM_HEADERS } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';
import { checkOptions, type Disposable, Flux, invalidArgument, Mono } from '../reactive/index.ts';
import { fromWebHeaders } from '../routing/index.ts';
import { exchangesInMemory, type MemoryResponse, type MemorySink } from '../server/index.ts';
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
  const given = fromWebHeaders(headers);
  const all = given.find('host') === undefined ? given.setChecked('host', host) : given;
  const length = all.find('content-length');
  if (all.find('transfer-encoding') !== undefined) return all.delete('transfer-encoding', 'content-length');
  return length !== undefined && (body === null || length === '0') ? all.delete('content-length') : all;
}

/** The URL of a Request is already normalized, so the usual form needs no second parse. */
function partsOf(url: string): { readonly isSecure: boolean; readonly host: string; readonly target: string } {
  const usual = /^http(s?):\/\/([^/?#@]+)(\/[^#]*)$/.exec(url);
  if (usual) return { isSecure: usual[1] === 's', host: usual[2] as string, target: usual[3] as string };
  const { protocol, host, pathname, search } = new URL(url);
  return { isSecure: protocol === 'https:', host, target: pathname + search };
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

/** Listens for an abort only if the answer does not come at once, because a listener costs more than a small answer. */
function answerOf(request: Request, start: (sink: MemorySink) => () => void): Promise<MemoryResponse> {
  return new Promise((resolve, reject) => {
    let isSettled = false;
    let watching: Disposable | undefined;
    const settle = <T>(finish: (value: T) => void, value: T): void => {
      isSettled = true;
      watching?.dispose();
      finish(value);
    };
    const disconnect = start({ success: (answer) => settle(resolve, answer), error: (error) => settle(reject, error) });
    if (isSettled) return;
    watching = abortOf(request).subscribe(undefined, (reason) => {
      reject(reason);
      disconnect();
    });
  });
}

function toWebResponse({ status, headers, body, whole, release }: MemoryResponse, request: Request): Response {
  const init = { status, headers: toWebHeaders(headers) };
  if (request.method === 'HEAD' || forbidsBody(status)) {
    release();
    return new Response(null, init);
  }
  // A Response would give a text without a type the type `text/plain`.
  if (whole !== undefined)
    return new Response(typeof whole === 'string' && !headers.has('content-type') ? Buffer.from(whole) : whole, init);
  // An abort must release the response even if nobody has started to read its body.
  abortOf(request).subscribe(undefined, release);
  return new Response(toWebStream(body.takeUntilOther(abortOf(request)), release), init);
}

/**
 * Converts an HttpHandler to a function that takes a web `Request`, for hosts such as Bun. No native code is loaded.
 *
 * Bodies stream with backpressure, a client disconnect cancels the work, and `Set-Cookie` headers stay separate.
 * WebSockets are not supported. A body that stalls for 60 s is abandoned.
 */
export function toFetchHandler<Extra extends unknown[] = unknown[]>(
  handler: HttpHandler,
  options: FetchHandlerOptions<Extra> = {},
): (request: Request, ...extra: Extra) => Promise<Response> {
  if (typeof handler !== 'function')
    throw invalidArgument('toFetchHandler takes an HttpHandler; make one with toHttpHandler(routes)');
  checkOptions('toFetchHandler', options, ['logger', 'remoteAddress']);
  const { logger, remoteAddress: addressOf } = options;
  const [plain, secure] = [exchangesInMemory(handler, logger), exchangesInMemory(handler, logger, 'https')];
  return async (request, ...extra) => {
    request.signal.throwIfAborted();
    const { isSecure, host, target } = partsOf(request.url);
    let headers: HttpHeaders;
    try {
      headers = headersOf(request, host);
    } catch {
      return refuseHeaders();
    }
    const address = addressOf?.(request, ...extra) ?? undefined;
    const sent = {
      method: request.method,
      target,
      headers,
      body: request.body === null ? undefined : Flux.from(request.body),
      remoteAddress: address === undefined ? UNKNOWN_ADDRESS : normalizeAddress(address),
    };
    const answer = answerOf(request, (sink) => (isSecure ? secure : plain)(sent, sink));
    return toWebResponse(await answer, request);
  };
}
