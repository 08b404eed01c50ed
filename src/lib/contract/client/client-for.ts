import type { ClientResponse, WebClient, WebClientRequest } from '../../client/index.ts';
import { ByteFlux } from '../../http/index.ts';
import {
  checkOptions,
  Flux,
  invalidArgument,
  Mono,
  type Publisher,
  type Single,
  type Source,
  type ValueOf,
} from '../../reactive/index.ts';
import { type Schema, shapeOf, validatorOf, withBigintsAsText } from '../../schema/index.ts';
import { type Contract, isBytes, isSocket, type SocketOf } from '../contract.ts';
import { fileOf } from '../media-types.ts';
import { declaredHeaders } from '../response-headers.ts';
import { type Call, encodeCall, type Input, methodsFor } from './call.ts';
import { acceptOf, formOfResponse, outputOf } from './reading.ts';
import type {
  Arguments,
  Callable,
  CallInput,
  ClientOptions,
  EntityOf,
  IsStreamed,
  Output,
  Successes,
} from './types.ts';

type Method<C extends Contract, Given, S = Successes<C>> = C['responses'] extends { readonly 101: SocketOf }
  ? { readonly 'clientFor opens no WebSocket; use fetchClientFor': never }
  : IsStreamed<S> extends true
    ? {
        (...input: Arguments<Given>): Flux<Output<S>>;
        /** Gives the status, the headers and the body to `use`. The connection is released when its result ends. */
        entity<R extends Source<unknown>>(
          input: Given,
          use: (entity: EntityOf<C, Flux<Output<S>>>) => R,
        ): Flux<ValueOf<R>>;
      }
    : {
        (...input: Arguments<Given>): Mono<Output<S>, null extends S ? undefined : never>;
        /** Gives the status and the declared headers together with the body. */
        entity(...input: Arguments<Given>): Single<EntityOf<C, never>>;
      };

/**
 * Has a method for each endpoint. A method returns the body of a 2xx response: a Flux for a stream, otherwise a Mono.
 */
export type Client<Endpoints extends Readonly<Record<string, Callable>>> = {
  readonly [Name in keyof Endpoints]: Method<Endpoints[Name]['contract'], CallInput<Endpoints[Name], true>>;
};

function requestFor(client: WebClient, method: string, { target, headers, payload }: Call): WebClientRequest {
  const request = client.method(method).uri(target).headers(headers).compressible();
  if (payload === undefined) return request;
  if ('whole' in payload) return request.bodyValue(payload.whole);
  if ('chunks' in payload) return request.rawBody(payload.chunks as Publisher<Uint8Array>);
  const elements = Flux.from(payload.elements as Publisher<unknown>);
  return request.body(payload.hasBigint ? elements.map(withBigintsAsText) : elements);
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

function bodyOf(contract: Contract, response: ClientResponse): Mono<unknown> | Flux<unknown> {
  const type = response.headers.find('content-type');
  const form = formOfResponse(contract, response.status, type);
  switch (form.kind) {
    case 'error':
      return failure(response, form.schema);
    case 'none':
      return Mono.empty();
    case 'bytes':
      return response.body;
    case 'events':
      return response.bodyToEvents(form.schema);
    case 'elements':
      return response.bodyToFlux(form.schema);
    case 'file':
      return response.bodyAs((bytes) => fileOf(bytes, type, shapeOf(form.schema)), form.schema);
    case 'value':
      return response.bodyToMono(form.schema);
  }
}

/** The status and the checked headers. It fails for a response that is no success. */
function headOf(name: string, contract: Contract, response: ClientResponse): Mono<object> {
  const { status, headers } = response;
  const form = formOfResponse(contract, status, headers.find('content-type'));
  if (form.kind === 'error') return failure(response, form.schema);
  const schema = contract.responseHeaders?.[status];
  if (schema === undefined) return Mono.just({ status, headers: {} });
  return Mono.fromPromise(async () => {
    const result = await validatorOf(schema, 'fields')(declaredHeaders(schema, (key) => headers.get(key)));
    return { status, headers: outputOf(name, result) };
  });
}

function methodFor(client: WebClient, name: string, endpoint: Callable, options: ClientOptions): unknown {
  const { contract, method } = endpoint;
  const bodies = Object.values(contract.responses);
  const prepared = (input: Input = {}): Mono<WebClientRequest> =>
    Mono.defer(() => {
      if (bodies.some(isSocket)) throw invalidArgument(`${name} is a WebSocket, which only fetchClientFor can open`);
      checkOptions(name, input, ['path', 'query', 'headers', 'body', 'auth']);
      const auth = contract.auth && (input.auth ?? options.auth);
      if (typeof auth !== 'function') return Mono.just(requestFor(client, method, encodeCall(endpoint, input, auth)));
      return Mono.fromPromise(async () => requestFor(client, method, encodeCall(endpoint, input, await auth())));
    });
  const read = (response: ClientResponse): Mono<unknown> | Flux<unknown> => bodyOf(contract, response);

  if (acceptOf(contract) === undefined) {
    const one = (input: Input | undefined, use: (response: ClientResponse) => Mono<unknown>): Mono<unknown> =>
      prepared(input).flatMap((request) => request.exchangeToMono(use));
    const entityOf = (response: ClientResponse): Mono<unknown> =>
      headOf(name, contract, response).flatMap((head) =>
        Mono.from(read(response))
          .map((body) => ({ ...head, body }))
          .defaultIfEmpty({ ...head, body: undefined }),
      );
    return Object.assign((input?: Input) => one(input, (response) => Mono.from(read(response))), {
      entity: (input?: Input) => one(input, entityOf),
    });
  }

  const many = (input: Input | undefined, use: (response: ClientResponse) => Source<unknown>): Flux<unknown> =>
    prepared(input).flatMapMany((request) => request.exchangeToFlux(use));
  const asResult = bodies.some(isBytes)
    ? (chunks: Flux<unknown>) => ByteFlux.of(chunks as Flux<Uint8Array>)
    : Flux.from;
  return Object.assign((input?: Input) => asResult(many(input, read)), {
    entity: (input: Input, use: (entity: object) => Source<unknown>) =>
      many(input, (response) =>
        headOf(name, contract, response).flatMapMany((head) => use({ ...head, body: Flux.from(read(response)) })),
      ),
  });
}

/** Creates a typed client for the endpoints. Each endpoint's path is appended to the WebClient's base URL. */
export function clientFor<Endpoints extends Readonly<Record<string, Callable>>>(
  endpoints: Endpoints,
  client: WebClient,
  options: ClientOptions = {},
): Client<Endpoints> {
  checkOptions('clientFor', options, ['auth']);
  return methodsFor(endpoints, (name, endpoint) => methodFor(client, name, endpoint, options));
}
