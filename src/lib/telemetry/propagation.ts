import type * as Otel from '@opentelemetry/api';
import type { HttpHeaders } from '../http/index.ts';

/** Only a version after 00 may have more fields. A comma means that the header came twice. */
const TRACEPARENT = /^(?!ff|00.{54})[\da-f]{2}-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(?:-[^,]*)?$/;
/** `sampled`, and Level 2's `random-trace-id`. All other flags must be sent as zero. */
const KNOWN_FLAGS = 0b11;
const STATE_MEMBER = /^([a-z\d][a-z\d_*/@-]{0,255})=([ -<>-~]{1,256})$/;
const MOST_MEMBERS = 32;

// The API alone propagates nothing. Until an SDK registers a propagator, this file reads and writes W3C Trace Context.
const hasPropagator = (api: typeof Otel): boolean => api.propagation.fields().length > 0;

/** The API's own parser gives up on a list of over 512 characters, and reverses a list of over 32 members. */
function parseState(api: typeof Otel, header: string): Otel.TraceState {
  const members = new Map<string, string>();
  for (const member of header.split(',')) {
    const [, key, value] = STATE_MEMBER.exec(member.trim()) ?? [];
    if (key && value && !members.has(key)) members.set(key, value);
    if (members.size === MOST_MEMBERS) break;
  }
  // `set` puts a member at the front.
  return [...members].reduceRight((state, [key, value]) => state.set(key, value), api.createTraceState());
}

export function extract(api: typeof Otel, headers: HttpHeaders): Otel.Context {
  if (hasPropagator(api)) {
    return api.propagation.extract(api.ROOT_CONTEXT, headers, {
      get: (_, name) => headers.get(name),
      keys: () => [...headers].map(([name]) => name),
    });
  }
  const [, traceId = '', spanId = '', flags = ''] = TRACEPARENT.exec(headers.get('traceparent') ?? '') ?? [];
  const parent = { traceId, spanId, traceFlags: Number.parseInt(flags, 16) & KNOWN_FLAGS, isRemote: true };
  if (!api.isSpanContextValid(parent)) return api.ROOT_CONTEXT;
  const state = headers.get('tracestate');
  return api.trace.setSpanContext(api.ROOT_CONTEXT, state ? { ...parent, traceState: parseState(api, state) } : parent);
}

/** Returns `headers` with the trace context's headers added. */
export function inject(api: typeof Otel, context: Otel.Context, headers: HttpHeaders): HttpHeaders {
  const added: Record<string, string> = {};
  const span = api.trace.getSpanContext(context);
  if (hasPropagator(api)) api.propagation.inject(context, added);
  else if (span && api.isSpanContextValid(span)) {
    added.traceparent = `00-${span.traceId}-${span.spanId}-0${span.traceFlags & KNOWN_FLAGS}`;
    const state = span.traceState?.serialize();
    if (state) added.tracestate = state;
  }
  // A gateway forwards its client's trace headers. The client's `tracestate` does not belong with a new `traceparent`.
  const isReplaced = added.traceparent !== undefined && headers.has('traceparent');
  return (isReplaced ? headers.delete('tracestate') : headers).overriddenBy(added);
}
