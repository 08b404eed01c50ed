import { type Problem, problemIn } from '../../http/index.ts';
import { checkOptions, invalidArgument, SluiceError } from '../../reactive/index.ts';
import { isSchema, loadReadersFor, plainValidatorOf, type Schema, shapeOf } from '../../schema/index.ts';
import {
  type BytesOf,
  type Contract,
  type InferInput,
  type InferOutput,
  isSocket,
  type SocketOf,
} from '../contract.ts';
import { fileOf } from '../media-types.ts';
import { declaredHeaders } from '../response-headers.ts';
import { type Call, encodeCall, type Input, methodsFor } from './call.ts';
import { bodyFor, chunksOf, elementsIn, eventsIn, jsonOrText, parsed, textIn, typeOf } from './fetch-bodies.ts';
import { openSocket, type TypedSocket } from './fetch-socket.ts';
import { acceptOf, formOfResponse, outputOf, type ResponseForm } from './reading.ts';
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

/** The options of `fetchClientFor`. */
export interface FetchClientOptions extends ClientOptions {
  /** Each endpoint's path is appended to this URL. By default, a page calls its own origin. */
  readonly baseUrl?: string | URL | undefined;
  /** Replaces the global `fetch`, for example to add a header or to call a handler in a test. */
  readonly fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

interface Abortable {
  /** Cancels the call, and also a stream or a socket that it has opened. */
  readonly signal?: AbortSignal | undefined;
}

/** `fetch` never gives shared memory, and `new Blob(chunks)` compiles only if the type says so. */
type Fetched<S> = S extends BytesOf ? ReturnType<Uint8Array['slice']> : Output<S>;

interface Answer {
  readonly response: Response;
  readonly body: unknown;
}

type Method<C extends Contract, Given, S = Successes<C>> = C['responses'] extends {
  readonly 101: SocketOf<infer In, infer Out>;
}
  ? (...input: Arguments<Given>) => Promise<TypedSocket<InferInput<In>, InferOutput<Out>>>
  : {
      (
        ...input: Arguments<Given>
      ): IsStreamed<S> extends true
        ? AsyncIterable<Fetched<S>>
        : Promise<Output<S> | (null extends S ? undefined : never)>;
      /** Gives the status and the declared headers together with the body. */
      entity(...input: Arguments<Given>): Promise<EntityOf<C, AsyncIterable<Fetched<S>>>>;
    };

/** Has a method for each endpoint. A method gives a promise, an async iterable for a stream, or a socket. */
export type FetchClient<Endpoints extends Readonly<Record<string, Callable>>> = {
  readonly [Name in keyof Endpoints]: Method<
    Endpoints[Name]['contract'],
    CallInput<Endpoints[Name], false> & Abortable
  >;
};

/** The server answered a call of `fetchClientFor` with a status that is not one of the contract's 2xx. */
export class FetchResponseError extends SluiceError {
  /** `call` names the endpoint in the message. */
  constructor(
    call: string,
    /** The status of the response. */
    readonly status: number,
    /** The headers of the response. */
    readonly headers: Headers,
    /** The body, checked by the schema of its status. A body that does not fit is parsed JSON, or else text. */
    readonly body: unknown,
  ) {
    super('SLUICE_UPSTREAM_STATUS', `${call} answered ${status}`);
    // The headers and body may hold secrets, and loggers print enumerable properties.
    Object.defineProperties(this, { headers: { enumerable: false }, body: { enumerable: false } });
  }

  /** Returns the body if it is an RFC 9457 problem, and otherwise `undefined`. */
  get problem(): Partial<Problem> | undefined {
    return problemIn(this);
  }
}

const isJson = (response: Response): boolean => /[/+]json\b/i.test(typeOf(response));

/** Frees the connection of a body that nobody will read. A body that is locked or has failed needs nothing more. */
const release = ({ body }: Response): undefined => void body?.cancel().catch(() => {});

async function errorOf(name: string, response: Response, schema: Schema | undefined): Promise<Error> {
  // The status matters most, so an error in reading the body must not replace it.
  const text = await textIn(response).catch(() => '');
  const body = isJson(response) ? jsonOrText(text) : text;
  const checked = schema && (await plainValidatorOf(schema)(body));
  return new FetchResponseError(
    name,
    response.status,
    response.headers,
    checked && !checked.issues ? checked.value : body,
  );
}

async function bodyOf(name: string, response: Response, form: ResponseForm): Promise<unknown> {
  if (form.kind === 'error') throw await errorOf(name, response, form.schema);
  if (!('schema' in form)) return form.kind === 'bytes' ? chunksOf(response.body) : release(response);
  const { kind, schema } = form;
  if (kind === 'events') return eventsIn(name, response, schema);
  if (kind === 'elements') return elementsIn(name, response, schema);
  const value =
    kind === 'file'
      ? fileOf(new Uint8Array(await response.arrayBuffer()), typeOf(response), shapeOf(schema))
      : isJson(response)
        ? parsed(name, await textIn(response))
        : await textIn(response);
  return outputOf(name, await plainValidatorOf(schema)(value));
}

function schemasIn({ body, responses, responseHeaders = {} }: Contract): Schema[] {
  const parts: unknown[] = [body, ...Object.values(responses), ...Object.values(responseHeaders)];
  return parts.flatMap((part) => (isSchema(part) ? [part] : Object.values(part ?? {}))).filter(isSchema);
}

function methodFor(name: string, endpoint: Callable, options: FetchClientOptions): unknown {
  const { contract, method } = endpoint;
  const base = String(options.baseUrl ?? '').replace(/\/$/, '');
  const scheme = contract.auth?.authenticators[0]?.scheme;
  const schemas = schemasIn(contract);
  const keyPlace = scheme?.type === 'apiKey' && scheme.in;

  /** The `target` of the result includes the base URL. */
  async function callOf(input: Input & Abortable): Promise<Call> {
    checkOptions(name, input, ['path', 'query', 'headers', 'body', 'auth', 'signal']);
    await loadReadersFor(schemas);
    const auth = scheme && (input.auth ?? options.auth);
    const call = encodeCall(endpoint, input, typeof auth === 'function' ? await auth() : auth);
    // Without a base, two slashes at the start would name another host, which would get the credential.
    return { ...call, target: (base || (call.target.startsWith('//') ? '/.' : '')) + call.target };
  }

  const socket = contract.responses[101];
  if (isSocket(socket))
    return async (input: Input & Abortable = {}) => {
      const { target, headers } = await callOf(input);
      if (headers.length > 0)
        throw invalidArgument(
          `A WebSocket cannot send the header ${headers[0]?.[0]}; use the query or a cookie for ${name}`,
        );
      const page = (globalThis as { readonly location?: URL }).location?.href;
      return openSocket(name, new URL(target, page).href.replace(/^http/, 'ws'), socket, input.signal);
    };

  async function send(input: Input & Abortable = {}): Promise<Answer> {
    const { target, headers, payload } = await callOf(input);
    const response = await (options.fetch ?? fetch)(target, {
      method,
      headers: headers as [string, string][],
      body: (await bodyFor(payload)) ?? null,
      duplex: 'half',
      signal: input.signal ?? null,
      // A browser sends its cookies to another origin only if it is asked to.
      credentials: keyPlace === 'cookie' ? 'include' : 'same-origin',
      // On a redirect to another origin, `fetch` drops Authorization but would pass on a key in any other header.
      redirect: keyPlace === 'header' ? 'manual' : 'follow',
    });
    const form = formOfResponse(contract, response.status, response.headers.get('content-type') ?? undefined);
    return { response, body: await bodyOf(name, response, form) };
  }

  const isStreamed = acceptOf(contract) !== undefined;
  // A streaming endpoint may also declare a success with one value, or with none.
  async function* elementsOf({ response, body }: Answer, input?: Abortable): AsyncGenerator<unknown> {
    try {
      if (body === undefined) return;
      for await (const element of Symbol.asyncIterator in Object(body) ? (body as AsyncIterable<unknown>) : [body]) {
        // The signal stops the download, but not the elements that have already arrived.
        input?.signal?.throwIfAborted();
        yield element;
      }
    } finally {
      release(response);
    }
  }
  const one = async (input?: Input): Promise<unknown> => (await send(input)).body;
  const many = (input?: Input & Abortable): AsyncIterable<unknown> => ({
    async *[Symbol.asyncIterator]() {
      yield* elementsOf(await send(input), input);
    },
  });
  async function entity(input?: Input & Abortable): Promise<object> {
    const answer = await send(input);
    const { response, body } = answer;
    const schema = contract.responseHeaders?.[response.status];
    const checked =
      schema && (await plainValidatorOf(schema, 'fields')(declaredHeaders(schema, (key) => response.headers.get(key))));
    if (checked?.issues) release(response);
    return {
      status: response.status,
      headers: checked ? outputOf(name, checked) : {},
      body: isStreamed ? elementsOf(answer, input) : body,
    };
  }
  return Object.assign(isStreamed ? many : one, { entity });
}

/**
 * Creates a typed client on `fetch`, for a browser or for any other runtime.
 *
 * An endpoint with an `apiKey` header follows no redirect, because `fetch` would give the key to the other host. Only
 * Chromium streams an upload from an iterable, and only over HTTP/2. A Blob or an array works everywhere. After
 * `entity`, read a streamed body or abort its `signal`, to free the connection.
 *
 * A socket is closed if 10,000 messages are unread. On Node, sockets need version 22. A browser cannot set a socket's
 * headers, so use a cookie or the query for the credential. `clientFor` opens no sockets.
 *
 * @example
 * ```ts
 * import { endpoint, fetchClientFor, GET } from 'sluice/contract';
 * import * as v from 'valibot';
 *
 * const today = endpoint(GET('/today'), { responses: { 200: v.object({ at: v.date() }) } });
 * const { at } = await fetchClientFor({ today }, { baseUrl: '/api' }).today();
 * ```
 */
export function fetchClientFor<Endpoints extends Readonly<Record<string, Callable>>>(
  endpoints: Endpoints,
  options: FetchClientOptions = {},
): FetchClient<Endpoints> {
  checkOptions('fetchClientFor', options, ['baseUrl', 'auth', 'fetch']);
  return methodsFor(endpoints, (name, endpoint) => methodFor(name, endpoint, options));
}
