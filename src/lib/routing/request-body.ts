// Reads a request's body: within the route's limits, decompressed, and decoded by its type.
import {
  ByteFlux,
  badRequest,
  type Convert,
  codingsOf,
  collectBytes,
  covers,
  DecoderMemory,
  decodeMultipart,
  decodeText,
  decompressed,
  type FormFields,
  hasBody,
  type Limits,
  type MediaType,
  multipartFields,
  OCTET_STREAM,
  type Part,
  parseForm,
  parseMediaType,
  tooLarge,
  unsupportedType,
  validate,
} from '../http/index.ts';
import { Flux, type Single, SluiceError } from '../reactive/index.ts';
import type { Schema } from '../schema/index.ts';
import type { ServerRequest } from './request.ts';

const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';
/** Bounds the decompressors of all requests in the process. */
const memory = new DecoderMemory();

const limitsOf = ({ match, root }: ServerRequest): Limits => match?.route?.limits ?? root.application.limits;

const mediaTypeOf = ({ headers }: ServerRequest): MediaType =>
  parseMediaType(headers.find('content-type') ?? '') ?? OCTET_STREAM;

function requireType(request: ServerRequest, ...essences: readonly string[]): MediaType {
  const type = mediaTypeOf(request);
  if (!essences.includes(type.essence)) throw unsupportedType(essences);
  return type;
}

const readTooLate = (): Error =>
  new SluiceError('SLUICE_RESPONSE_ENDED', 'The body was not decoded before the response ended; read it earlier');

function decoded(request: ServerRequest, chunks: Flux<Uint8Array>, isWhole: boolean): Flux<Uint8Array> {
  const onOpen = (stop: (reason: Error) => void): (() => void) => {
    const { signal } = request;
    const onEnd = (): void => stop(signal.reason ?? readTooLate());
    signal.addEventListener('abort', onEnd);
    // A buffered body may still be decoded after the response has ended, because the size limit bounds that work.
    if (!isWhole) request.onFinished(onEnd);
    return () => signal.removeEventListener('abort', onEnd);
  };
  return decompressed(chunks, request.headers, { limit: limitsOf(request).bodyBytes, isWhole, memory, onOpen });
}

/** Buffers the body, undoes any `Content-Encoding` and converts it. `prepare` can refuse the body before it is read. */
function readWhole<T>(request: ServerRequest, prepare: (limits: Limits) => Convert<T>): Single<T> {
  const limits = limitsOf(request);
  return request.root.body.read(limits.bodyBytes, (): Convert<T> => {
    const convert = prepare(limits);
    if (codingsOf(request.headers).length === 0) return convert;
    return async (bytes) =>
      convert(await collectBytes(decoded(request, Flux.just(bytes), true), 'The decoded body', limits.bodyBytes));
  });
}

export const readBytes = (request: ServerRequest): Single<Uint8Array> =>
  request.root.body.read(limitsOf(request).bodyBytes, () => (bytes) => bytes);

export const readText = (request: ServerRequest): Single<string> =>
  readWhole(request, () => (bytes) => decodeText(bytes, mediaTypeOf(request).parameters.get('charset')));

export function readValue<T>(request: ServerRequest, schema: Schema<T> | undefined): Single<T> {
  return readWhole(request, (limits) => {
    const { codecs } = request.root.application;
    const decode = hasBody(request.headers) ? codecs.decoder(mediaTypeOf(request), limits) : undefined;
    return (bytes) => {
      if (decode === undefined || bytes.length === 0)
        throw badRequest('SLUICE_MISSING_BODY', 'The request has no body');
      return validate(schema, decode(bytes), 'The body');
    };
  });
}

export function readForm<T>(
  request: ServerRequest,
  takesFiles: boolean,
  check: (fields: FormFields) => T | Promise<T>,
): Single<T> {
  return readWhole(request, (limits) => {
    const { essence, parameters } = requireType(request, FORM, MULTIPART);
    return (bytes) =>
      essence === FORM
        ? check(parseForm(bytes, parameters.get('charset'), limits.parts))
        : multipartFields(bytes, request.headers.find('content-type') as string, limits, takesFiles).then(check);
  });
}

export function readElements<T>(request: ServerRequest, schema: Schema<T> | undefined): Flux<T> {
  const { application, incoming } = request.root;
  return Flux.defer(() =>
    application.codecs.decodeElements(
      decoded(request, request.body, false),
      mediaTypeOf(request),
      limitsOf(request),
      schema,
    ),
  ).doOnNext(() => incoming.touch());
}

export function readParts(request: ServerRequest): Flux<Part> {
  return Flux.defer(() => {
    requireType(request, MULTIPART);
    return decodeMultipart(
      decoded(request, request.body, false),
      request.headers.find('content-type') as string,
      limitsOf(request),
    );
  });
}

/** Refuses a declared length above the limit at once, and otherwise fails when `chunks` pass the limit. */
function limited(request: ServerRequest, chunks: Flux<Uint8Array>, limit: number): Flux<Uint8Array> {
  if (Number(request.headers.find('content-length')) > limit) throw tooLarge('The body', limit);
  return Flux.defer(() => {
    let size = 0;
    return chunks.doOnNext((chunk) => {
      size += chunk.length;
      if (size > limit) throw tooLarge('The body', limit);
    });
  });
}

/** Streams a body of one of these media types, without its `Content-Encoding` and within the route's `bodyBytes`. */
export function readChunks(request: ServerRequest, types: readonly MediaType[]): Flux<Uint8Array> {
  const type = mediaTypeOf(request);
  if (!types.some((range) => covers(range, type))) throw unsupportedType(types.map(({ essence }) => essence));
  const chunks = Flux.defer(() => decoded(request, request.body, false));
  return ByteFlux.of(limited(request, chunks, limitsOf(request).bodyBytes));
}

/**
 * The raw body for a proxy or a mounted handler. It has no size limit, unless the route or the application has set
 * `bodyBytes`.
 */
export function bodyToPassOn(request: ServerRequest): Flux<Uint8Array> {
  const limit = request.match?.route?.chosenBodyBytes;
  return limit === undefined ? request.body : limited(request, request.body, limit);
}
