import {
  ByteFlux,
  badRequest,
  type Codecs,
  canDecompress,
  carriesData,
  DecoderMemory,
  decodeEvents,
  decodeText,
  decompressed,
  EVENT_STREAM,
  type HttpHeaders,
  type Limits,
  type MediaType,
  OCTET_STREAM,
  outputOf,
  parseJson,
  parseMediaType,
  readWhole,
  ServerSentEvent,
  validate,
} from '../http/index.ts';
import { Flux, Mono, type Single } from '../reactive/index.ts';
import { checkEventData, type Schema, validatorOf } from '../schema/index.ts';
import { asInvalidResponse, WebClientResponseError } from './errors.ts';
import { type ClientRequest, describeCall, type RawResponse } from './request.ts';

const ERROR_BODY_BYTES = 64 * 1024;
/**
 * The memory budget for decompression, shared by all clients of the process. Uploads have a separate budget, because an
 * upload may hold its memory while it waits for a call.
 */
const memory = new DecoderMemory();

/** How one client reads bodies. */
export interface BodySettings {
  readonly codecs: Codecs;
  readonly limits: Limits;
}

function jsonOrText(text: string, depth: number): unknown {
  try {
    return parseJson(text, depth);
  } catch {
    return text;
  }
}

async function eventData<T>(text: string, schema: Schema<T> | undefined, depth: number): Promise<T> {
  const json = jsonOrText(text, depth);
  return (schema ? outputOf(await checkEventData(text, json, schema, validatorOf(schema)), 'The event') : json) as T;
}

/** A response whose body has not been read yet. The body can be read only once. */
export class ClientResponse {
  /** The status of the response, which may be an error status. After redirects, this is the last response's status. */
  readonly status: number;
  /**
   * The response headers. If the client asked for compression automatically, `Content-Encoding` and `Content-Length`
   * are removed.
   */
  readonly headers: HttpHeaders;
  /** The raw body as it arrives, with no size limit. The Flux fails if the body is cut off. */
  readonly body: Flux<Uint8Array>;
  readonly #raw: RawResponse;

  /** @internal */
  constructor(
    raw: RawResponse,
    /** The request that got this response, after filters and redirects. */
    readonly request: ClientRequest,
    private readonly bodySettings: BodySettings,
    /** True if the client added `Accept-Encoding` itself. The caller then sees a decompressed body and headers. */
    hidesCompression = false,
  ) {
    this.#raw = raw;
    this.status = raw.status;
    this.headers = raw.headers;
    this.body = ByteFlux.of(raw.body);
    if (!hidesCompression || !raw.headers.has('content-encoding') || !canDecompress(raw.headers)) return;
    this.body = ByteFlux.of(this.decodedBody(false).onErrorMap((error) => this.explain(error)));
    this.headers = raw.headers.delete('content-encoding', 'content-length');
  }

  /** @internal The bytes of `body`, if all of them have arrived in one piece and nobody has read them. */
  get unreadWhole(): Uint8Array | undefined {
    return this.body.publisher === this.#raw.body.publisher ? this.#raw.unreadWhole?.() : undefined;
  }

  /**
   * Decodes the body with the codec for its `Content-Type`, and validates the value with the schema. An empty body is
   * an error, unless the body is text.
   */
  bodyToMono<T = unknown>(schema?: Schema<T>): Single<T> {
    const { codecs, limits } = this.bodySettings;
    return this.decoding((bytes) => {
      const type = this.mediaType();
      const isPlainText = type.type === 'text' && codecs.find('decode', type) === undefined;
      if (bytes.length === 0 && !isPlainText) throw badRequest('SLUICE_MISSING_BODY', 'It has no body');
      if (!isPlainText) this.requireCodec('decode', type);
      return validate(
        schema,
        isPlainText ? decodeText(bytes, type.parameters.get('charset')) : codecs.decoder(type, limits)(bytes),
        'The body',
      );
    });
  }

  /**
   * Emits the elements of a JSON array or of NDJSON, or the data of server-sent events. Each element is decoded and
   * validated when it is requested.
   */
  bodyToFlux<T = unknown>(schema?: Schema<T>): Flux<T> {
    const { codecs, limits } = this.bodySettings;
    const elements = Flux.defer((): Flux<T> => {
      if (this.status === 204) return Flux.empty();
      const type = this.mediaType();
      if (type.essence === EVENT_STREAM)
        return this.bodyToEvents(schema).handle(({ data }, sink) => data === undefined || sink.next(data));
      this.requireCodec('decodeStream', type);
      return codecs.decodeElements(this.decodedBody(false), type, limits, schema);
    });
    return elements.onErrorMap((error) => this.explain(error));
  }

  /** Emits server-sent events with their ids and names. The schema validates the data of each event. */
  bodyToEvents<T = unknown>(schema?: Schema<T>): Flux<ServerSentEvent<T>> {
    const { limits } = this.bodySettings;
    const events = Flux.defer(() => {
      if (this.status === 204) return Flux.empty();
      const type = this.mediaType();
      if (type.essence !== EVENT_STREAM)
        throw badRequest('SLUICE_UNDECODABLE', `It is ${type.essence}, and not an event stream`);
      return decodeEvents(this.decodedBody(false), { type, limits });
    });
    return events
      .concatMap(
        async (event) =>
          new ServerSentEvent<T>({
            ...event,
            data: carriesData(event) ? await eventData(event.data, schema, limits.depth) : undefined,
          }),
      )
      .onErrorMap((error) => this.explain(error));
  }

  /**
   * Reads the whole body as text, up to the `bodyBytes` limit. The byte-order mark or the declared charset decides the
   * encoding.
   */
  bodyToText(): Single<string> {
    return this.decoding((bytes) => decodeText(bytes, this.mediaType().parameters.get('charset')));
  }

  /** Reads the whole body as bytes, up to the `bodyBytes` limit. */
  bodyToBytes(): Single<Uint8Array> {
    return this.decoding((bytes) => bytes, this.body);
  }

  /** @internal Reads the whole body, converts it with `make` instead of a codec, and validates the result. */
  bodyAs<T>(make: (bytes: Uint8Array) => unknown, schema: Schema<T> | undefined): Single<T> {
    return this.decoding((bytes) => validate(schema, make(bytes), 'The body'));
  }

  /** Reads the start of the body, and emits the error that `retrieve` would fail with for this response. */
  toError(): Single<WebClientResponseError> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    const keep = (chunk: Uint8Array): boolean => {
      chunks.push(chunk);
      size += chunk.length;
      return size >= ERROR_BODY_BYTES;
    };
    const describe = (): WebClientResponseError => {
      const text = new TextDecoder().decode(Buffer.concat(chunks, Math.min(size, ERROR_BODY_BYTES)));
      const body = /[/+]json\b/i.test(this.headers.find('content-type') ?? '')
        ? jsonOrText(text, this.bodySettings.limits.depth)
        : text;
      return new WebClientResponseError(describeCall(this.request), this.status, this.headers, body);
    };
    // The status matters most, so an error in reading the body must not replace it.
    return (canDecompress(this.headers) ? this.decodedBody(true) : this.body)
      .takeUntil(keep)
      .onErrorResume(() => [])
      .andThen(Mono.fromCallable(describe));
  }

  private decoding<T>(decode: (bytes: Uint8Array) => T | Promise<T>, chunks = this.decodedBody(true)): Single<T> {
    return readWhole(chunks, 'The body', this.bodySettings.limits.bodyBytes, decode).onErrorMap((error) =>
      this.explain(error),
    );
  }

  private decodedBody(isWhole: boolean): Flux<Uint8Array> {
    const { body, headers } = this.#raw;
    if (!headers.has('content-encoding')) return body;
    return Flux.defer(() =>
      decompressed(body, headers, { limit: this.bodySettings.limits.bodyBytes, isWhole, memory }),
    );
  }

  private mediaType(): MediaType {
    return parseMediaType(this.headers.find('content-type') ?? '') ?? OCTET_STREAM;
  }

  private requireCodec(direction: 'decode' | 'decodeStream', type: MediaType): void {
    if (this.bodySettings.codecs.find(direction, type)) return;
    throw badRequest(
      'SLUICE_UNDECODABLE',
      `No codec reads ${type.essence} ${direction === 'decode' ? 'as one value' : 'as a stream'}`,
    );
  }

  private explain(error: unknown): unknown {
    return asInvalidResponse(describeCall(this.request), error);
  }
}
