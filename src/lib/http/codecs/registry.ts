import { Flux, Mono, SluiceError } from '../../reactive/index.ts';
import type { Schema } from '../../schema/index.ts';
import { asBytes, isStream } from '../bodies/byte-stream.ts';
import type { Limits } from '../bodies/limits.ts';
import { HttpHeaders } from '../headers/headers.ts';
import { covers, declaredMediaType, type MediaType, OCTET_STREAM, parseMediaType } from '../headers/media-type.ts';
import { badRequest, HttpError, unsupportedType } from '../http-error.ts';
import { validate } from '../invalid-value.ts';
import type { Codec } from './codec.ts';
import { ARRAY_HINT, locate } from './framing.ts';
import { jsonCodec } from './json.ts';
import { ndjsonCodec, streamJsonCodec } from './ndjson.ts';
import { sseCodec } from './sse.ts';

type Direction = Exclude<keyof Codec, 'mediaTypes'>;

interface Entry {
  readonly codec: Codec;
  readonly types: readonly MediaType[];
}

type Chunk = string | Uint8Array;

const JSON_TYPE = HttpHeaders.of({ 'content-type': 'application/json' });
const TEXT_TYPE = HttpHeaders.of({ 'content-type': 'text/plain; charset=utf-8' });
const BYTES_TYPE = HttpHeaders.of({ 'content-type': 'application/octet-stream' });

function noCodec(type: string): SluiceError {
  return new SluiceError('SLUICE_NOT_ENCODABLE', `No codec writes ${type}; send strings or bytes, or add a codec`);
}

const BUILT_IN = [jsonCodec, ndjsonCodec, sseCodec];

function entryOf(codec: Codec): Entry {
  return { codec, types: codec.mediaTypes.map(declaredMediaType) };
}

function mainTypes(entries: readonly Entry[], direction: Direction): MediaType[] {
  const types = entries.flatMap(({ codec, types }) => (codec[direction] ? types.slice(0, 1) : []));
  return types.filter((type, index) => types.findIndex(({ essence }) => essence === type.essence) === index);
}

/** The codecs of one application or client. Custom codecs outrank the built-in codecs for the same type. */
export class Codecs {
  /** The formats that a stream can be sent in, JSON first. */
  readonly streamTypes: readonly MediaType[];
  private readonly encodeJson: (value: unknown) => Chunk;
  private readonly entries: readonly Entry[];

  constructor(own: readonly Codec[] = []) {
    this.entries = [...own, streamJsonCodec, ...BUILT_IN].map(entryOf);
    this.encodeJson = this.find('encode', declaredMediaType('application/json')) as (value: unknown) => Chunk;
    this.streamTypes = mainTypes([...BUILT_IN, ...own, streamJsonCodec].map(entryOf), 'encodeStream').filter(
      ({ essence }) => !essence.includes('*'),
    );
  }

  find<D extends Direction>(direction: D, type: MediaType): Codec[D] | undefined {
    for (const { codec, types } of this.entries) {
      if (codec[direction] === undefined) continue;
      for (const range of types) if (covers(range, type)) return codec[direction];
    }
    return undefined;
  }

  /**
   * Uses JSON that is already serialized. Returns `undefined` if a codec other than the built-in JSON codec must write
   * the value.
   */
  asJson(json: Chunk | undefined, declared: string | undefined): { type: HttpHeaders; encoded: Chunk } | undefined {
    if (json === undefined) return undefined;
    const encode =
      declared === undefined ? this.encodeJson : this.find('encode', parseMediaType(declared) ?? OCTET_STREAM);
    return encode === jsonCodec.encode
      ? { type: declared === undefined ? JSON_TYPE : HttpHeaders.of(), encoded: json }
      : undefined;
  }

  /**
   * Encodes a whole body. Strings and bytes are sent unchanged. The result's `type` is the header to add if none was
   * declared.
   */
  encodeValue(value: unknown, declared: string | undefined): { type: HttpHeaders; encoded: Chunk } {
    if (typeof value === 'string')
      return { type: declared === undefined ? TEXT_TYPE : HttpHeaders.of(), encoded: value };
    if ((value as object | undefined)?.constructor !== Object) {
      const bytes = asBytes(value);
      if (bytes) return { type: declared === undefined ? BYTES_TYPE : HttpHeaders.of(), encoded: bytes };
      if (value instanceof Flux || value instanceof Mono || value instanceof Promise || isStream(Object(value))) {
        throw new SluiceError(
          'SLUICE_NOT_ENCODABLE',
          'bodyValue takes a finished value; await it, or give a Mono or Flux to body()',
        );
      }
    }
    if (declared === undefined) return { type: JSON_TYPE, encoded: this.encodeJson(value) };
    const encode = this.find('encode', parseMediaType(declared) ?? OCTET_STREAM);
    if (encode === undefined) throw noCodec(declared);
    return { type: HttpHeaders.of(), encoded: encode(value) };
  }

  /** Encodes a streamed body. If there is no type, or no codec for the type, the elements must be strings or bytes. */
  encodeElements(values: Flux<unknown>, type: MediaType | undefined): Flux<Chunk> {
    const encodeStream = type && this.find('encodeStream', type);
    if (encodeStream) return encodeStream(values);
    return values.map((value) => {
      if (typeof value === 'string' || value instanceof Uint8Array) return value;
      throw noCodec(type?.essence ?? 'a mix of bytes and other values');
    });
  }

  /** The function that decodes a whole body of this type. Throws the 415 if there is none. */
  decoder(type: MediaType, limits: Limits): (bytes: Uint8Array) => unknown {
    const decode = this.find('decode', type) ?? this.refuse('decode');
    return (bytes) => {
      try {
        return decode(bytes, { type, limits });
      } catch (error) {
        throw error instanceof HttpError
          ? error
          : badRequest('SLUICE_UNDECODABLE', `The body is not valid ${type.essence}`);
      }
    };
  }

  /** Decodes and validates elements as they are requested, for one subscriber. Throws the 415 if no codec can. */
  decodeElements<T>(chunks: Flux<Uint8Array>, type: MediaType, limits: Limits, schema: Schema<T> | undefined): Flux<T> {
    const decodeStream = this.find('decodeStream', type) ?? this.refuse('decodeStream');
    let count = 0;
    return decodeStream(chunks, { type, limits }).concatMap(({ value, line }) => {
      const element = ++count;
      const reject = (error: unknown): never => {
        throw locate(
          error,
          line === undefined ? { element } : { line },
          line === 1 && Array.isArray(value) ? ARRAY_HINT : undefined,
        );
      };
      try {
        const output = validate(schema, value, 'The value');
        return output instanceof Promise ? output.catch(reject) : Flux.just(output);
      } catch (error) {
        return reject(error);
      }
    }) as Flux<T>;
  }

  private refuse(direction: Direction): never {
    const advised = this.entries.filter(({ codec }) => codec !== streamJsonCodec);
    throw unsupportedType(mainTypes(advised, direction).map(({ essence }) => essence));
  }
}
