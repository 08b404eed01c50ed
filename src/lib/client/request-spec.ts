import {
  asByteStream,
  blobStream,
  type Codecs,
  type HeadersInput,
  type HttpHeaders,
  isToken,
  parseMediaType,
} from '../http/index.ts';
import { Flux, type Publisher, SluiceError } from '../reactive/index.ts';
import { isFormData, multipartBody } from './multipart-body.ts';
import type { ClientRequest } from './request.ts';
import { type Base, encodeValue, expand, joinQueries, resolve, type UriValue, type UriVariables } from './uri.ts';

/** The fields of a form or query. An array sends the field once for each element. `undefined` omits the field. */
export type FormInput = Readonly<Record<string, UriValue | readonly UriValue[] | undefined>>;

type Fields<Value> = Readonly<Record<string, Value | readonly Value[] | undefined>>;

type Payload =
  | { readonly kind: 'multipart'; readonly chunks: Flux<Uint8Array>; readonly headers: HttpHeaders }
  | { readonly kind: 'value'; readonly value: unknown }
  | { readonly kind: 'stream' | 'bytes'; readonly source: Flux<unknown>; readonly defaults?: HttpHeaders };

/** A request that is still being built. Its URL is not resolved, and its body is not encoded. */
export interface Draft {
  readonly method: string;
  readonly reference: string;
  readonly query: string;
  readonly headers: HttpHeaders;
  readonly payload: Payload | undefined;
}

function pairsOf<Value>(fields: Fields<Value>): [string, Value][] {
  return Object.entries(fields).flatMap(([name, values]) =>
    [values ?? []].flat().map((value): [string, Value] => [name, value as Value]),
  );
}

function encodeFields(fields: FormInput): string {
  return pairsOf<UriValue>(fields)
    .map(([name, value]) => `${encodeValue(name)}=${encodeValue(value)}`)
    .join('&');
}

function encodePayload(draft: Draft, codecs: Codecs): Pick<ClientRequest, 'headers' | 'body'> {
  const { payload } = draft;
  const headers = payload && 'defaults' in payload ? draft.headers.withDefaults(payload.defaults) : draft.headers;
  if (payload === undefined) return { headers, body: undefined };
  if (payload.kind === 'multipart') {
    // Only the form's own Content-Type has the boundary.
    return { headers: headers.overriddenBy(payload.headers), body: payload.chunks };
  }
  const declared = headers.find('content-type');
  if (payload.kind === 'value') {
    const { type, encoded } = codecs.encodeValue(payload.value, declared);
    return { headers: headers.concat(type), body: encoded };
  }
  const isBytes = payload.kind === 'bytes';
  const type = declared ?? (isBytes ? 'application/octet-stream' : 'application/json');
  const values = isBytes ? payload.source : payload.source.doOnNext(refuseBytes);
  return {
    headers: headers.set('content-type', type),
    body: codecs.encodeElements(values, isBytes ? undefined : parseMediaType(type)),
  };
}

function refuseBytes(value: unknown): void {
  if (value instanceof Uint8Array)
    throw new SluiceError('SLUICE_NOT_ENCODABLE', 'body() encodes values; give a stream of bytes to rawBody()');
}

export function toRequest(draft: Draft, base: Base | undefined, codecs: Codecs): ClientRequest {
  const { origin, target } = resolve(base, draft.reference, draft.query);
  const { headers, body } = encodePayload(draft, codecs);
  return { method: draft.method, origin, target, headers, body };
}

/** An immutable description of a request: what WebClient and WebTestClient have in common. */
export abstract class RequestSpec {
  /** @internal */
  constructor(/** @internal */ protected readonly draft: Draft) {}

  /** @internal */
  protected abstract derive(draft: Draft): this;

  /**
   * Sets the path, which is appended to the base URL and may have a query. The values of variables such as `{id}` are
   * percent-encoded.
   */
  uri<Template extends string>(template: Template, ...[variables]: UriVariables<Template>): this {
    return this.derive({ ...this.draft, reference: expand(template, variables) });
  }

  /** Adds query parameters. */
  query(parameters: FormInput): this {
    return this.derive({
      ...this.draft,
      query: joinQueries(this.draft.query, encodeFields(parameters)),
    });
  }

  /** Sets a header, and replaces the client's default for that header. Pass no value to remove the header. */
  header(name: string, ...values: readonly string[]): this {
    return this.derive({ ...this.draft, headers: this.draft.headers.delete(name).concat({ [name]: values }) });
  }

  /** Sets several headers, and replaces the client's defaults for those headers. */
  headers(headers: HeadersInput): this {
    return this.derive({ ...this.draft, headers: this.draft.headers.overriddenBy(headers) });
  }

  /** Sets `Accept` to these media types, which may have weights. */
  accept(...types: readonly [string, ...string[]]): this {
    return this.header('accept', types.join(', '));
  }

  /** Sets `Content-Type`, which also chooses the codec that encodes the body. */
  contentType(type: string): this {
    return this.header('content-type', type);
  }

  /** Adds a cookie. Its value is percent-encoded. */
  cookie(name: string, value: string): this {
    if (!isToken(name))
      throw new SluiceError('SLUICE_INVALID_HEADER', `${JSON.stringify(name)} is not a valid cookie name`);
    return this.header('cookie', [...this.draft.headers.getAll('cookie'), `${name}=${encodeValue(value)}`].join('; '));
  }

  /**
   * Sets the body to one value. A string is sent as text. Bytes, a Blob and a stream are sent unchanged. A FormData
   * is sent as a multipart form. Any other value is sent as JSON, or encoded by the codec for the `Content-Type` that
   * you set.
   */
  bodyValue(value: unknown): this {
    if (isFormData(value)) return this.multipart(value);
    const stream = asByteStream(value);
    if (stream === undefined) return this.derive({ ...this.draft, payload: { kind: 'value', value } });
    return this.derive({ ...this.draft, payload: { kind: 'bytes', source: stream.chunks, defaults: stream.headers } });
  }

  /**
   * Streams values as a JSON array, or with the codec for the `Content-Type` that you set. The source is read no faster
   * than the server accepts the data.
   */
  body(source: Publisher<unknown> | AsyncIterable<unknown> | (Iterable<unknown> & object)): this {
    return this.derive({ ...this.draft, payload: { kind: 'stream', source: Flux.from(source) } });
  }

  /** Streams bytes or text unchanged, whatever the `Content-Type` is. */
  rawBody(
    source:
      | Publisher<Uint8Array | string>
      | AsyncIterable<Uint8Array | string>
      | (Iterable<Uint8Array | string> & object),
  ): this {
    return this.derive({ ...this.draft, payload: { kind: 'bytes', source: Flux.from(source) } });
  }

  /** Sends a URL-encoded form, or a multipart form if a field holds a File or Blob. */
  formData(fields: Readonly<Record<string, FormInput[string] | Blob | readonly (UriValue | Blob)[]>>): this {
    const pairs = pairsOf<UriValue | Blob>(fields);
    if (pairs.some(([, value]) => value instanceof Blob)) return this.multipart(pairs);
    return this.contentType('application/x-www-form-urlencoded').bodyValue(encodeFields(fields as FormInput));
  }

  private multipart(fields: Iterable<readonly [string, unknown]>): this {
    return this.derive({ ...this.draft, payload: { kind: 'multipart', ...blobStream(multipartBody(fields)) } });
  }
}

/** The methods by which a client begins a request. */
export abstract class Requester<Spec extends RequestSpec> {
  /** Begins a request with any method, such as `PROPFIND`. */
  abstract method(method: string): Spec;

  /** Begins a GET request. Call `uri` next. Nothing is sent until you await the result or subscribe to it. */
  get(): Spec {
    return this.method('GET');
  }

  /** Begins a HEAD request. The response has the same headers as for GET, but no body. */
  head(): Spec {
    return this.method('HEAD');
  }

  /** Begins a POST request. Set the body with `bodyValue`, `body` or `formData`. */
  post(): Spec {
    return this.method('POST');
  }

  /** Begins a PUT request. Set the body with `bodyValue` or `body`. */
  put(): Spec {
    return this.method('PUT');
  }

  /** Begins a PATCH request. An object in the body is sent as JSON, unless you set another `contentType`. */
  patch(): Spec {
    return this.method('PATCH');
  }

  /** Begins a DELETE request. If you expect a 204 response, read it with `toBodilessEntity`. */
  delete(): Spec {
    return this.method('DELETE');
  }

  /** Begins an OPTIONS request, such as a CORS preflight request. */
  options(): Spec {
    return this.method('OPTIONS');
  }
}
