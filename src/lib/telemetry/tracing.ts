import type * as Otel from '@opentelemetry/api';
import type { ClientFilter } from '../client/index.ts';
import { requirePeer } from '../peers/index.ts';
import { Context, type ContextKey, Mono, type Single, type Subscriber } from '../reactive/index.ts';
import type { Filter } from '../routing/index.ts';
import { memoized } from '../support/index.ts';
import { extract, inject } from './propagation.ts';

/** The Context key for the request's OpenTelemetry context. Use that context as the parent of your own spans. */
export const traceContext: ContextKey<unknown> = Context.key('traceContext');

const loadApi = (): typeof Otel => requirePeer('@opentelemetry/api', 'Tracing');

const STANDARD_METHODS = 'GET,HEAD,POST,PUT,DELETE,CONNECT,OPTIONS,TRACE,PATCH';
const REDACTED = 'REDACTED';

/** Maps a method to its span name and attributes. OpenTelemetry's conventions define the variable that lists known methods. */
function methodDescriber(): (method: string) => { name: string; attributes: Otel.Attributes } {
  const list = process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS || STANDARD_METHODS;
  const known = new Set(list.split(',').map((method) => method.trim()));
  return (method) =>
    known.has(method)
      ? { name: method, attributes: { 'http.request.method': method } }
      : { name: 'HTTP', attributes: { 'http.request.method': '_OTHER', 'http.request.method_original': method } };
}

function serverAttributes(origin: string): Otel.Attributes {
  // A filter may have written the origin. If the origin is not a URL, the call itself reports the error.
  if (!URL.canParse(origin)) return {};
  const { hostname, port, protocol } = new URL(origin);
  return {
    'server.address': hostname.replace(/^\[|\]$/g, ''),
    'server.port': Number(port || (protocol === 'https:' ? 443 : 80)),
  };
}

function markFailed(api: typeof Otel, span: Otel.Span, type: unknown): void {
  span.setAttribute('error.type', String(type)).setStatus({ code: api.SpanStatusCode.ERROR });
}

/** Subscribes with the context active, so that other libraries' spans find their parent. */
function activating<T>(api: typeof Otel, context: Otel.Context, work: Single<T>): Single<T> {
  return Mono.from({
    subscribe: (subscriber: Subscriber<T>) => api.context.with(context, () => work.subscribe(subscriber)),
  }).single();
}

/**
 * Creates a filter that records a server span for each request. If the request has a `traceparent` header, the span
 * joins that trace. This function needs the package `@opentelemetry/api`.
 *
 * The span is named after the route pattern, and ends with the response's last byte. Its attributes are
 * `http.request.method`, `http.response.status_code`, `error.type`, `url.scheme`, `url.path`, `url.query` and
 * `http.route`. `url.query` is always `REDACTED`, and `url.path` is `/REDACTED` unless the path is `/` or a route
 * matched. Samplers run before routing, so they see the redacted path.
 *
 * A non-standard method is recorded as `_OTHER`, with its name in `http.request.method_original`. To replace the list
 * of known methods, set `OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS`, for example to `GET,POST,PROPFIND`. Without an SDK,
 * only the `sampled` and `random-trace-id` flags and the first 32 valid `tracestate` members are passed on.
 */
export function traceRequests(): Filter {
  const api = loadApi();
  const tracer = api.trace.getTracer('sluice');
  const describe = methodDescriber();
  return (request, next) => {
    const parent = extract(api, request.headers);
    const { name, attributes } = describe(request.method);
    attributes['url.scheme'] = request.scheme;
    // The query, and a path that no route knows, may be a secret that was sent to the wrong place.
    attributes['url.path'] = request.contextPath + (request.path === '/' ? '/' : `/${REDACTED}`);
    if (request.query) attributes['url.query'] = REDACTED;
    const span = tracer.startSpan(name, { kind: api.SpanKind.SERVER, attributes }, parent);
    request.onFinished(({ status, completed, error }) => {
      const { pattern } = request;
      if (pattern)
        span
          .updateName(`${name} ${pattern}`)
          .setAttributes({ 'http.route': pattern, 'url.path': request.contextPath + request.path });
      if (status) span.setAttribute('http.response.status_code', status);
      if (!completed || (status ?? 0) >= 500)
        markFailed(api, span, completed ? status : ((error as NodeJS.ErrnoException)?.code ?? '_OTHER'));
      span.end();
    });
    const context = api.trace.setSpan(parent, span);
    return activating(api, context, next(request)).contextWrite(Context.of(traceContext, context)).contextCapture();
  };
}

/**
 * Creates a WebClient filter that records a client span for each call, and sends the `traceparent` header. The span
 * ends when the response headers arrive.
 *
 * The span has the method, the status, `error.type`, `server.address`, `server.port` and `url.full`, from the URL
 * before redirects. `url.full` has no query, because a query may contain secrets.
 */
export function traceCalls(): ClientFilter {
  const api = loadApi();
  const tracer = api.trace.getTracer('sluice');
  const describe = methodDescriber();
  const serverOf = memoized(serverAttributes);
  return (request, next) =>
    Mono.deferContextual((own) => {
      const parent = (own.get(traceContext) as Otel.Context | undefined) ?? api.context.active();
      const { name, attributes } = describe(request.method);
      Object.assign(attributes, serverOf(request.origin));
      attributes['url.full'] = request.origin + request.target.split('?', 1)[0];
      const span = tracer.startSpan(name, { kind: api.SpanKind.CLIENT, attributes }, parent);
      return next({ ...request, headers: inject(api, api.trace.setSpan(parent, span), request.headers) })
        .doOnNext(({ status }) => {
          span.setAttribute('http.response.status_code', status);
          if (status >= 400) markFailed(api, span, status);
        })
        .doOnError((error) => markFailed(api, span, (error as NodeJS.ErrnoException)?.code ?? '_OTHER'))
        .doFinally(() => span.end());
    });
}
