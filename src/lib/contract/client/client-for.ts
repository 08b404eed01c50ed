import type { ClientResponse, FormInput, WebClient, WebClientRequest } from '../../client/index.ts';
import type { ServerSentEvent } from '../../http/index.ts';
import { checkOptions, Flux, Mono, type Publisher, SluiceError } from '../../reactive/index.ts';
import { holdsBigint, type Schema, shapeOf, validatorOf, withBigintsAsText } from '../../schema/index.ts';
import {
  type AnySchema,
  type Contract,
  type EventsOf,
  type FormOf,
  type InferInput,
  type InferOutput,
  isForm,
  isSocket,
  isStream,
  type PartsOf,
  type StreamOf,
  schemaOf,
} from '../contract.ts';
import { takesFiles } from '../form.ts';
import { fileOf, fileTypesOf, sentTypesOf } from '../media-types.ts';
import { type Credential, withCredential } from '../security-scheme.ts';
import { flatFields, joinedTexts, jsonOf } from './fields.ts';
import { multipartBody } from './multipart-body.ts';

/** The members of an Endpoint that a client needs. */
interface Callable {
  readonly contract: Contract;
  readonly method: string;
  readonly template: string;
  readonly types: { readonly variables: string };
}

type Given<S> = S extends AnySchema
  ? InferInput<S>
  : S extends StreamOf<infer Element>
    ? Publisher<InferInput<Element>> | AsyncIterable<InferInput<Element>> | readonly InferInput<Element>[]
    : S extends FormOf<infer Fields>
      ? InferInput<Fields>
      : never;

/** Options that apply to all calls of a client that `clientFor` creates. */
export interface ClientOptions {
  /**
   * The credential for endpoints that have `auth`, unless a call passes its own. A function is called for each request.
   */
  readonly auth?: Credential | (() => Credential | undefined | PromiseLike<Credential | undefined>) | undefined;
}

type CanBeLeftOut<T> = undefined extends T ? true : Record<never, never> extends T ? true : false;

/** A contract without a path schema still needs the path's variables to build the URL. */
type PlainPath<E extends Callable> = 'path' extends keyof E['contract']
  ? unknown
  : [E['types']['variables']] extends [never]
    ? unknown
    : { readonly path: Readonly<Record<E['types']['variables'], string | number>> };

type CallInput<E extends Callable, C = E['contract']> = PlainPath<E> &
  ('auth' extends keyof C ? ClientOptions : unknown) & {
    readonly [Part in PartsOf<C> as CanBeLeftOut<Given<C[Part]>> extends true ? never : Part]: Given<C[Part]>;
  } & { readonly [Part in PartsOf<C> as CanBeLeftOut<Given<C[Part]>> extends true ? Part : never]?: Given<C[Part]> };

type Successes<C extends Contract> = {
  [Status in keyof C['responses'] & number]: `${Status}` extends `2${string}` ? C['responses'][Status] : never;
}[keyof C['responses'] & number];

type Output<S> = S extends AnySchema
  ? InferOutput<S>
  : S extends EventsOf<infer Data>
    ? ServerSentEvent<InferOutput<Data>>
    : S extends StreamOf<infer Element>
      ? InferOutput<Element>
      : never;

type Result<S> = [Extract<S, StreamOf>] extends [never]
  ? Mono<Output<S>, null extends S ? undefined : never>
  : Flux<Output<S>>;

/**
 * Has a method for each endpoint. A method returns the body of a 2xx response: a Flux for a stream, otherwise a Mono.
 */
export type Client<Endpoints extends Readonly<Record<string, Callable>>> = {
  readonly [Name in keyof Endpoints]: (
    ...input: Record<never, never> extends CallInput<Endpoints[Name]>
      ? [input?: CallInput<Endpoints[Name]>]
      : [input: CallInput<Endpoints[Name]>]
  ) => Result<Successes<Endpoints[Name]['contract']>>;
};

interface Input extends ClientOptions {
  readonly path?: Readonly<Record<string, unknown>>;
  readonly query?: Readonly<Record<string, unknown>>;
  readonly headers?: Readonly<Record<string, unknown>>;
  readonly body?: unknown;
}

const STREAM_ACCEPT = ['application/x-ndjson', 'application/json;q=0.9', 'text/event-stream;q=0.8'];

/** A `{*rest}` becomes a variable for each of its segments, so that each is encoded and none can be `..`. */
function expandRest(template: string, given: Input['path'] = {}): [string, Record<string, string>] {
  const sent = Object.entries(given).filter(([, value]) => value !== undefined && value !== null);
  const path = Object.fromEntries(sent.map(([name, value]) => [name, joinedTexts(value).join(',')]));
  const variables = { ...path };
  const expanded = template.replace(/\/\{\*([^}]+)\}/, (whole, name: string) => {
    if (path[name] === undefined) return whole;
    const segments = String(path[name]).replace(/^\//, '').split('/');
    Object.assign(variables, Object.fromEntries(segments.map((segment, index) => [`*${index}`, segment])));
    return path[name] === '' ? '' : segments.map((segment, index) => (segment === '' ? '/' : `/{*${index}}`)).join('');
  });
  return [expanded, variables];
}

function withBody(request: WebClientRequest, body: Contract['body'], given: unknown): WebClientRequest {
  if (body === undefined || given === undefined) return request;
  const shape = shapeOf(schemaOf(body));
  if (isStream(body)) {
    const elements = Flux.from(given as Publisher<unknown>);
    return request
      .contentType(body.mediaTypes?.[0] ?? 'application/x-ndjson')
      .body(holdsBigint(shape) ? elements.map(withBigintsAsText) : elements);
  }
  if (isForm(body)) {
    const form = flatFields(given as Record<string, unknown>, takesFiles(body));
    return takesFiles(body) ? request.bodyValue(multipartBody(form)) : request.formData(form as FormInput);
  }
  if (shape.kind === 'file') return request.bodyValue(given);
  // `bodyValue` would treat a string as JSON that is already encoded.
  return request
    .contentType('application/json')
    .bodyValue(typeof given === 'string' || holdsBigint(shape) ? jsonOf(given) : given);
}

function requestFor(client: WebClient, { method, template, contract }: Callable, input: Input): WebClientRequest {
  const headers = Object.entries(input.headers ?? {}).flatMap(([name, value]) =>
    joinedTexts(value).map((text) => [name, text] as const),
  );
  const request = client
    .method(method)
    .uri(...expandRest(template, input.path))
    .query(flatFields(input.query ?? {}, false) as FormInput)
    .headers(headers);
  return withBody(request, contract.body, input.body);
}

/** Adds the credential to a request. If the endpoint has several security schemes, the first is used. */
function authorized(
  request: WebClientRequest,
  { auth }: Contract,
  given: ClientOptions['auth'],
): Mono<WebClientRequest> {
  const scheme = auth?.authenticators[0]?.scheme;
  if (scheme === undefined || given === undefined) return Mono.just(request);
  const credential = typeof given === 'function' ? Mono.fromPromise(async () => given()) : Mono.just(given);
  return credential.map((each) => (each ? withCredential(request, scheme, each) : request)).defaultIfEmpty(request);
}

/**
 * Fails with the response's error, whose body is parsed by the declared schema. A body that does not fit, such as a
 * proxy's error page, is left unchanged.
 */
function failure(response: ClientResponse, declared: Schema | undefined): Mono<never> {
  return response.toError().flatMap(async (error) => {
    const checked = declared && (await validatorOf(declared)(error.body));
    throw checked && !checked.issues ? Object.assign(error, { body: checked.value }) : error;
  });
}

type Reader = (response: ClientResponse) => Mono<unknown> | Flux<unknown>;

function readerOf(status: number, body: Contract['responses'][number]): Reader {
  if (isSocket(body)) return (response) => failure(response, undefined);
  const schema = body ? schemaOf(body) : undefined;
  if (status >= 300) return (response) => failure(response, isStream(body) ? undefined : schema);
  if (!body) return () => Mono.empty();
  if (isStream(body))
    return (response) => ('isEvents' in body ? response.bodyToEvents(schema) : response.bodyToFlux(schema));
  const shape = shapeOf(body);
  return (response) => {
    const type = response.headers.find('content-type');
    if (type === undefined && 'values' in shape && shape.values.includes(undefined)) return Mono.empty();
    const [files, all] = [fileTypesOf(shape), sentTypesOf(shape)];
    const isFile = files.length > 0 && !all.slice(0, -files.length).some((other) => type?.startsWith(other));
    return isFile ? response.bodyAs((bytes) => fileOf(bytes, type, shape), schema) : response.bodyToMono(schema);
  };
}

function methodFor(
  client: WebClient,
  name: string,
  endpoint: Callable,
  options: ClientOptions,
): (input?: Input) => Mono<unknown> | Flux<unknown> {
  if (/[*?]/.test(endpoint.template.replace(/\{[^}]*\}/g, ''))) {
    throw new SluiceError(
      'SLUICE_INVALID_CONTRACT',
      `${name} has a wildcard in ${endpoint.template}, which a client cannot fill in; give it a name`,
    );
  }
  const { contract } = endpoint;
  const stream = Object.entries(contract.responses).flatMap(([status, body]) =>
    Number(status) < 300 && isStream(body) ? [body] : [],
  )[0];
  const readers = new Map(
    Object.entries(contract.responses).map(([status, body]) => [Number(status), readerOf(Number(status), body)]),
  );
  const read: Reader = (response) => readers.get(response.status)?.(response) ?? failure(response, undefined);
  const prepared = (input: Input = {}): Mono<WebClientRequest> =>
    Mono.defer(() => {
      checkOptions(name, input, ['path', 'query', 'headers', 'body', 'auth']);
      return authorized(requestFor(client, endpoint, input).compressible(), contract, input.auth ?? options.auth);
    });
  if (stream === undefined)
    return (input) =>
      prepared(input).flatMap((request) => request.exchangeToMono((response) => Mono.from(read(response))));
  const accept = (stream.mediaTypes ?? STREAM_ACCEPT).join(', ');
  return (input) => prepared(input).flatMapMany((request) => request.accept(accept).exchangeToFlux(read));
}

/** Creates a typed client for the endpoints. Each endpoint's path is appended to the WebClient's base URL. */
export function clientFor<Endpoints extends Readonly<Record<string, Callable>>>(
  endpoints: Endpoints,
  client: WebClient,
  options: ClientOptions = {},
): Client<Endpoints> {
  checkOptions('clientFor', options, ['auth']);
  return Object.fromEntries(
    Object.entries(endpoints).map(([name, endpoint]) => [name, methodFor(client, name, endpoint, options)]),
  ) as unknown as Client<Endpoints>;
}
