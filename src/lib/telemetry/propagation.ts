import type * as Otel from '@opentelemetry/api';
import type { HttpHeaders } from '../http/index.ts';

const TRACEPARENT = /^(?!ff)[\da-f]{2}-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(?:-|$)/;

// The API alone propagates nothing. Until an SDK registers a propagator, `traceparent` is carried here.
const hasPropagator = (api: typeof Otel): boolean => api.propagation.fields().length > 0;

export function extract(api: typeof Otel, headers: HttpHeaders): Otel.Context {
  if (hasPropagator(api)) {
    return api.propagation.extract(api.ROOT_CONTEXT, headers, {
      get: (_, name) => headers.get(name),
      keys: () => [...headers].map(([name]) => name),
    });
  }
  const [, traceId = '', spanId = '', flags = ''] = TRACEPARENT.exec(headers.get('traceparent') ?? '') ?? [];
  const parent = { traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true };
  return api.isSpanContextValid(parent) ? api.trace.setSpanContext(api.ROOT_CONTEXT, parent) : api.ROOT_CONTEXT;
}

export function inject(api: typeof Otel, context: Otel.Context): Record<string, string> {
  const headers: Record<string, string> = {};
  const span = api.trace.getSpanContext(context);
  if (hasPropagator(api)) api.propagation.inject(context, headers);
  else if (span && api.isSpanContextValid(span))
    headers.traceparent = `00-${span.traceId}-${span.spanId}-${span.traceFlags.toString(16).padStart(2, '0')}`;
  return headers;
}
