import {
  EMPTY_COMMENT,
  EVENT_STREAM,
  HttpHeaders,
  isLineByLine,
  type MediaType,
  negotiate,
  notAcceptable,
  parseMediaType,
  ReadyBytes,
  type StreamFormat,
  withGate,
  withQuotedText,
} from '../../http/index.ts';
import { Flux, Mono, tied } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';
import { type Origin, ServerResponse, type StreamContent } from '../response.ts';
import { codingSignature, withTrueCoding } from '../web-response.ts';
import { Preamble, withHeartbeat } from './event-stream.ts';
import { awaitFirstElement, awaitSubscription } from './first-element.ts';

type Chunk = string | Uint8Array;

const EVENTS: StreamFormat = { filler: EMPTY_COMMENT };
const EVENTS_OF_A_LIST: StreamFormat = { ...EVENTS, isList: true };
// Some parsers treat an empty line as an element, but all accept a space before an element.
const LINES: StreamFormat = { filler: ' ' };
/**
 * How many milliseconds a relayed head waits for its body, so that a body that fails at once gets an error response.
 */
const RELAY_WAIT = { web: 0, upstream: 250 };
// nginx would otherwise hold events back until its buffer is full.
const EVENT_STREAM_HEADERS = HttpHeaders.of({ 'cache-control': 'no-cache', 'x-accel-buffering': 'no' });
const BYTES = HttpHeaders.of({ 'content-type': 'application/octet-stream' });

function formatOf({ headers }: ServerResponse, request: ServerRequest): MediaType | undefined {
  const declared = headers.find('content-type');
  if (declared !== undefined) return parseMediaType(declared);
  return negotiate(request.headers.find('accept'), request.root.application.codecs.streamTypes);
}

/** Whether a response is sent, or will be sent, as an event stream. */
export function isEventStream(response: ServerResponse, request: ServerRequest): boolean {
  const { content, headers } = response;
  const followsAccept = content?.kind === 'stream' && !content.raw && !(content.given instanceof Mono);
  return (followsAccept || headers.has('content-type')) && formatOf(response, request)?.essence === EVENT_STREAM;
}

/** Runs a stream with the Context and Scope of the handler that returned it, whoever subscribes or requests. */
export function tiedTo<T>(origin: Origin | undefined, values: Flux<T>): Flux<T> {
  return origin ? new Flux(tied(values.publisher, origin.scope, origin.request.context)) : values;
}

/**
 * Chooses a streamed body's format and waits for its first element. An event stream waits only until it is subscribed.
 */
export function prepareStream(
  response: ServerResponse,
  content: StreamContent,
  request: ServerRequest,
): ServerResponse | Mono<ServerResponse> {
  const { given, raw, heartbeat, origin, relayedFrom, defaults = HttpHeaders.of() } = content;
  const { publisher } = content.values;
  if (relayedFrom === 'upstream' && publisher instanceof ReadyBytes) {
    const labels = { inferredType: undefined, encodedFor: undefined, unencoded: undefined };
    const whole = { kind: 'whole', given, encoded: publisher.bytes, ...labels } as const;
    return new ServerResponse(response.status, response.headers, whole);
  }
  const { root } = request;
  const { codecs } = root.application;
  const declared = response.headers.find('content-type');
  const type = formatOf(response, request);
  const values = tiedTo(origin, content.values);
  const negotiated = (): HttpHeaders =>
    declared === undefined
      ? response.headers.concat({ 'content-type': type?.essence, vary: 'Accept' })
      : response.headers;
  const ready = (
    headers: HttpHeaders,
    encoded: Flux<Chunk>,
    elements?: Flux<unknown>,
    format?: StreamFormat,
  ): ServerResponse => {
    const encodedFor = headers.find('content-type');
    const inferredType = declared === undefined ? encodedFor : undefined;
    const unencoded = elements && { ...content, values: elements };
    const chunks = { kind: 'chunks', given, encoded, format, origin, inferredType, encodedFor, unencoded } as const;
    return new ServerResponse(response.status, headers, chunks);
  };

  if (type?.essence === EVENT_STREAM && !raw) {
    const headers = negotiated().withDefaults(EVENT_STREAM_HEADERS);
    const encode = codecs.find('encode', type) as (value: unknown) => Chunk;
    const toChunk = (value: unknown): Chunk =>
      value instanceof Uint8Array ? value : encode(content.typed === 'mixed' ? withQuotedText(value) : value);
    const preamble = new Preamble(request.headers.get('last-event-id'));
    const { gate } = preamble;
    // `withGate` goes inside `tiedTo`, because `tiedTo` replaces the Context.
    const gated = tiedTo(origin, withGate(content.values, gate));
    const begun = content.waitsForFirst
      ? awaitFirstElement(gated, root).flatMap(({ all }) =>
          Mono.create<Flux<unknown>>((sink) => gate.whenOpen(() => sink.success(all))),
        )
      : awaitSubscription(gated, root, gate);
    return begun.map((all) => {
      const isList = !gate.isUsed && (declared === undefined || content.typed !== undefined);
      return ready(
        headers,
        withHeartbeat(all.map(toChunk), heartbeat, preamble),
        all,
        isList ? EVENTS_OF_A_LIST : EVENTS,
      );
    });
  }
  if (relayedFrom !== undefined) {
    const { headers } = response;
    const mayBeDecoded = relayedFrom === 'web' && codingSignature(headers) !== undefined;
    // An empty chunk makes the server send the head.
    const maxWait = mayBeDecoded ? undefined : { millis: RELAY_WAIT[relayedFrom], placeholder: '' };
    return awaitFirstElement(codecs.encodeElements(values, undefined), root, maxWait).map(({ first, all }) =>
      ready(mayBeDecoded ? withTrueCoding(headers, first) : headers, all),
    );
  }
  return awaitFirstElement(values, root).flatMap(({ first, all, isEmpty }) => {
    const isBytes = raw || first instanceof Uint8Array;
    if (!isBytes && type === undefined && declared === undefined)
      throw notAcceptable(codecs.streamTypes.map(({ essence }) => essence));
    const headers = isBytes ? response.headers.withDefaults(defaults).withDefaults(BYTES) : negotiated();
    const format = !isBytes && type !== undefined && isLineByLine(type) ? LINES : undefined;
    const encode = (elements: Flux<unknown>): Flux<Chunk> =>
      codecs.encodeElements(elements, isBytes ? undefined : type);
    // Encoding the first element may fail. It is tried on a copy, so that a filter can still choose another format.
    return encode(isEmpty ? Flux.empty() : Flux.just(first))
      .next()
      .thenReturn(ready(headers, encode(all), all, format));
  });
}
