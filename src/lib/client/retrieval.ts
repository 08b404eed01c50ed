import { ByteFlux, type HttpHeaders, type ServerSentEvent } from '../http/index.ts';
import { type Flux, immediate, Mono, type Single } from '../reactive/index.ts';
import type { Schema } from '../schema/index.ts';
import type { WebClientResponseError } from './errors.ts';
import type { ClientResponse } from './response.ts';
import type { WebClientRequest } from './web-client.ts';

/** A response whose body has been read. */
export interface Entity<Body> {
  /** The status: 2xx, 304, or a status that `onStatus` accepted. */
  readonly status: number;
  /** The response headers. After redirects, these are the headers of the last response. */
  readonly headers: HttpHeaders;
  /** The decoded body. If you passed a schema, the body has been validated. */
  readonly body: Body;
}

interface StatusRule {
  readonly applies: (status: number) => boolean;
  readonly toError: (response: ClientResponse) => unknown;
}

/** Applies when no `onStatus` rule matches. A redirect that was not followed counts as an error too. */
const DEFAULT_RULE: StatusRule = {
  applies: (status) => status >= 300 && status !== 304,
  toError: (response): Single<WebClientResponseError> => response.toError(),
};

/**
 * Chooses how to read a successful response. Any other response fails with a WebClientResponseError. The request is not
 * sent until you subscribe to the result or await it.
 */
export class Retrieval {
  /** @internal */
  constructor(
    private readonly request: WebClientRequest,
    private readonly rules: readonly StatusRule[] = [],
  ) {}

  /**
   * For a matching status, fails with the error that `toError` returns, directly or asynchronously. If `toError`
   * returns no error, the response counts as a success.
   */
  onStatus(status: number | ((status: number) => boolean), toError: (response: ClientResponse) => unknown): Retrieval {
    const applies = (actual: number): boolean =>
      typeof status === 'number'
        ? actual === status
        : immediate(status(actual), 'The predicate of onStatus', 'run the test in its second function');
    return new Retrieval(this.request, [...this.rules, { applies, toError }]);
  }

  /** Decodes the body with the codec for its `Content-Type`, and validates the value with the schema. */
  bodyToMono<T = unknown>(schema?: Schema<T>): Single<T> {
    return this.one((response) => response.bodyToMono(schema));
  }

  /**
   * Emits the elements of a JSON array or of NDJSON, or the data of server-sent events. The body is read no faster than
   * the elements are requested.
   */
  bodyToFlux<T = unknown>(schema?: Schema<T>): Flux<T> {
    return this.many((response) => response.bodyToFlux(schema));
  }

  /** Emits server-sent events with their ids and names. The schema validates the data of each event. */
  bodyToEvents<T = unknown>(schema?: Schema<T>): Flux<ServerSentEvent<T>> {
    return this.many((response) => response.bodyToEvents(schema));
  }

  /**
   * Reads the whole body as text, up to the `bodyBytes` limit. The byte-order mark or the declared charset decides the
   * encoding.
   */
  bodyToText(): Single<string> {
    return this.one((response) => response.bodyToText());
  }

  /** Reads the whole body as it was received, up to the `bodyBytes` limit. The client does not ask for compression. */
  bodyToBytes(): Single<Uint8Array> {
    return this.one((response) => response.bodyToBytes(), this.request);
  }

  /** Emits the body's bytes as they arrive, with no size limit. */
  bodyToChunks(): Flux<Uint8Array> {
    return ByteFlux.of(this.many((response) => response.body, this.request));
  }

  /** Emits the status, the headers and the decoded body together. */
  toEntity<T = unknown>(schema?: Schema<T>): Single<Entity<T>> {
    return this.one((response) =>
      response.bodyToMono(schema).map((body) => ({ status: response.status, headers: response.headers, body })),
    );
  }

  /** Emits the status and the headers, and discards the body. */
  toBodilessEntity(): Single<Entity<undefined>> {
    return this.one(({ status, headers }) => Mono.just({ status, headers, body: undefined }), this.request);
  }

  private one<T>(read: (response: ClientResponse) => Single<T>, request = this.request.compressible()): Single<T> {
    return request.exchangeToMono((response) => this.check(response)?.andThen(() => read(response)) ?? read(response));
  }

  private many<T>(read: (response: ClientResponse) => Flux<T>, request = this.request.compressible()): Flux<T> {
    return request.exchangeToFlux((response) => this.check(response)?.thenMany(() => read(response)) ?? read(response));
  }

  private check(response: ClientResponse): Mono<never> | undefined {
    const rule = this.rules.find(({ applies }) => applies(response.status)) ?? DEFAULT_RULE;
    if (rule === DEFAULT_RULE && !rule.applies(response.status)) return undefined;
    const error = rule.toError(response);
    const later = error instanceof Mono || error instanceof Promise ? Mono.from(error) : Mono.just(error);
    return later.flatMap((settled) => (settled === undefined ? Mono.empty() : Mono.error(settled)));
  }
}
