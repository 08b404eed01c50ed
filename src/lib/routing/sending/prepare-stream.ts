import {
  EMPTY_COMMENT,
  EVENT_STREAM,
  HttpHeaders,
  isLineByLine,
  type MediaType,
  negotiate,
  notAcceptable,
  parseMediaType,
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
// Some parsers take an empty line for an element, but none minds a space in front of one.
const LINES: StreamFormat = { filler: ' ' };
/** The milliseconds for which a relayed head waits for its body, so that a body which fails at once is still an error. */
const PATIENCE = { web: 0, upstream: 250 };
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

/** Makes a stream work for the handler that gave it, whoever subscribes and asks. */
export function tiedTo<T>(origin: Origin | undefined, values: Flux<T>): Flux<T> {
  return origin ? new Flux(tied(values.publisher, origin.scope, origin.request.context)) : values;
}

/** Settles a streamed body's format and waits for its first element. Events wait only for their subscription. */
export function prepareStream(
  response: ServerResponse,
  content: StreamContent,
  request: ServerRequest,
): ServerResponse | Mono<ServerResponse> {
  const { given, raw, heartbeat, origin, relayedFrom, defaults = HttpHeaders.of() } = content;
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
    // The gate is written inside the tie, because the tie replaces the Context.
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
    const patience = mayBeDecoded ? undefined : { millis: PATIENCE[relayedFrom], standIn: '' };
    return awaitFirstElement(codecs.encodeElements(values, undefined), root, patience).map(({ first, all }) =>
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
    // The first element can still fail to encode. It is tried apart, so that a filter can yet choose another format.
    return encode(isEmpty ? Flux.empty() : Flux.just(first))
      .next()
      .thenReturn(ready(headers, encode(all), all, format));
  });
}
