import {
  EVENT_STREAM,
  HttpHeaders,
  type MediaType,
  negotiate,
  notAcceptable,
  parseMediaType,
} from '../../http/index.ts';
import { Flux, type Mono, Sinks } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse, type StreamContent } from '../response.ts';
import { awaitFirstElement } from './first-element.ts';

type Chunk = string | Uint8Array;

// A comment, which clients ignore. The first one is what makes an engine send the head.
const HEARTBEAT = ':\n\n';
// nginx would otherwise hold events back until its buffer is full.
const EVENT_STREAM_HEADERS = HttpHeaders.of({ 'cache-control': 'no-cache', 'x-accel-buffering': 'no' });
const BYTES = HttpHeaders.of({ 'content-type': 'application/octet-stream' });

function withHeartbeat(events: Flux<Chunk>, period: number): Flux<Chunk> {
  return Flux.defer(() => {
    const over = Sinks.one<void>();
    const beats = Flux.interval(period)
      .onBackpressureDrop()
      .map(() => HEARTBEAT)
      .takeUntilOther(over.asMono());
    // Bytes are already encoded, and a comment could land in the middle of their event.
    const watched = events
      .doOnNext((chunk) => (typeof chunk === 'string' ? undefined : over.tryEmitEmpty()))
      .doOnComplete(() => over.tryEmitEmpty());
    return Flux.merge(beats, watched);
  }).startWith(HEARTBEAT);
}

function eventStream(values: Flux<unknown>, request: ServerRequest, type: MediaType, heartbeat: number): Flux<Chunk> {
  const encode = request.state.codecs.find('encode', type) as (value: unknown) => Chunk;
  return withHeartbeat(
    values.map((value) => (value instanceof Uint8Array ? value : encode(value))),
    heartbeat,
  ).contextWrite(request.state.context);
}

/** Settles a streamed body's format and, except for events, waits for its first element. */
export function prepareStream(
  response: ServerResponse,
  { given, values: source, raw, heartbeat, isRelayed, defaults = HttpHeaders.of() }: StreamContent,
  request: ServerRequest,
): ServerResponse | Mono<ServerResponse> {
  const { state } = request;
  const { codecs } = state;
  const declared = response.headers.find('content-type');
  const type =
    declared === undefined ? negotiate(request.headers.find('accept'), codecs.streamTypes) : parseMediaType(declared);
  const values: Flux<unknown> = state.followed(source);
  const negotiated = (): HttpHeaders =>
    declared === undefined
      ? response.headers.concat({ 'content-type': type?.essence, vary: 'Accept' })
      : response.headers;
  const ready = (headers: HttpHeaders, encoded: Flux<Chunk>): ServerResponse =>
    new ServerResponse(response.status, headers, {
      kind: 'chunks',
      given,
      encoded,
      inferredType: declared === undefined ? headers.find('content-type') : undefined,
    });

  if (type?.essence === EVENT_STREAM && !raw) {
    const headers = negotiated().withDefaults(EVENT_STREAM_HEADERS);
    return ready(headers, eventStream(values, request, type, heartbeat));
  }
  return awaitFirstElement(values, state).flatMap(({ first, all }) => {
    const isBytes = raw || first instanceof Uint8Array;
    if (!isBytes && type === undefined && declared === undefined)
      throw notAcceptable(codecs.streamTypes.map(({ essence }) => essence));
    const headers = isRelayed
      ? response.headers
      : isBytes
        ? response.headers.withDefaults(defaults).withDefaults(BYTES)
        : negotiated();
    // Awaited again, because the first element can still fail to encode.
    const chunks = codecs.encodeElements(all, isBytes ? undefined : type);
    return awaitFirstElement(chunks, state).map((begun) => ready(headers, begun.all));
  });
}
