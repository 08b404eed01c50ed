import { Flux } from '../../reactive/index.ts';
import { HttpHeaders } from '../headers/headers.ts';

/** A streamed body, and the headers that describe it. */
interface ByteStream {
  readonly chunks: Flux<Uint8Array>;
  readonly headers: HttpHeaders;
}

/**
 * Whether the value is a Node stream, a web stream or a generator. Other async iterables, such as an SDK's page of
 * results, may be data.
 */
export function isStream(value: object): value is AsyncIterable<Uint8Array> {
  if (!(Symbol.asyncIterator in value) || 'toJSON' in value) return false;
  return ['pipe', 'getReader', 'next'].some((method) => typeof Reflect.get(value, method) === 'function');
}

/** Returns the chunks of a Blob or stream, which `bodyValue` sends without encoding. Other values give `undefined`. */
export function asByteStream(value: unknown): ByteStream | undefined {
  if (typeof value !== 'object' || value === null || value.constructor === Object || Array.isArray(value))
    return undefined;
  if (value instanceof Blob) return blobStream(value);
  return isStream(value) ? { chunks: Flux.from(value), headers: HttpHeaders.of() } : undefined;
}

/** A Blob's bytes, which are read anew for each subscription, with its type and length. */
export function blobStream(blob: Blob): ByteStream {
  const headers = HttpHeaders.of({ 'content-type': blob.type || undefined, 'content-length': blob.size });
  return { chunks: Flux.defer(() => blob.stream() as AsyncIterable<Uint8Array>), headers };
}

/** The bytes of an ArrayBuffer, or of any view of one. */
export function asBytes(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return value instanceof ArrayBuffer || value instanceof SharedArrayBuffer ? new Uint8Array(value) : undefined;
}

/** A Flux that is known to hold bytes, so that it is not sent as an empty JSON array when it has no chunks. */
export class ByteFlux extends Flux<Uint8Array> {
  static of(chunks: Flux<Uint8Array>): Flux<Uint8Array> {
    return new ByteFlux(chunks.publisher);
  }
}
