// The types of a call's input and result, which both clients share.
import type { ServerSentEvent } from '../../http/index.ts';
import type { Publisher } from '../../reactive/index.ts';
import type {
  AnySchema,
  BytesOf,
  Contract,
  EventsOf,
  FormOf,
  InferInput,
  InferOutput,
  PartsOf,
  StreamOf,
} from '../contract.ts';
import type { Credential } from '../security-scheme.ts';

/** The members of an Endpoint that a client needs. */
export interface Callable {
  readonly contract: Contract;
  readonly method: string;
  readonly template: string;
  readonly types: { readonly variables: string };
}

/** `Streams` is true for a client that also takes a Publisher. */
type Many<T, Streams> = AsyncIterable<T> | readonly T[] | (Streams extends true ? Publisher<T> : never);

type Given<S, Streams> = S extends AnySchema
  ? InferInput<S>
  : S extends StreamOf<infer Element>
    ? Many<InferInput<Element>, Streams>
    : S extends FormOf<infer Fields>
      ? InferInput<Fields>
      : S extends BytesOf
        ? Blob | Uint8Array | string | ReadableStream<Uint8Array> | Many<Uint8Array | string, Streams>
        : never;

/** Options that apply to all calls of a typed client. */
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

export type CallInput<E extends Callable, Streams, C = E['contract']> = PlainPath<E> &
  ('auth' extends keyof C ? ClientOptions : unknown) & {
    readonly [Part in PartsOf<C> as CanBeLeftOut<Given<C[Part], Streams>> extends true ? never : Part]: Given<
      C[Part],
      Streams
    >;
  } & {
    readonly [Part in PartsOf<C> as CanBeLeftOut<Given<C[Part], Streams>> extends true ? Part : never]?: Given<
      C[Part],
      Streams
    >;
  };

export type Successes<C extends Contract> = {
  [Status in keyof C['responses'] & number]: `${Status}` extends `2${string}` ? C['responses'][Status] : never;
}[keyof C['responses'] & number];

export type Output<S> = S extends AnySchema
  ? InferOutput<S>
  : S extends EventsOf<infer Data>
    ? ServerSentEvent<InferOutput<Data>>
    : S extends StreamOf<infer Element>
      ? InferOutput<Element>
      : S extends BytesOf
        ? Uint8Array
        : never;

export type IsStreamed<S> = [Extract<S, StreamOf | BytesOf>] extends [never] ? false : true;

/** The arguments of a call, whose input can be left out if it needs nothing. */
export type Arguments<Input> = Record<never, never> extends Input ? [input?: Input] : [input: Input];

type HeadersOf<C, Status> = C extends { readonly responseHeaders: infer All }
  ? Status extends keyof All
    ? All[Status] extends AnySchema
      ? InferOutput<All[Status]>
      : never
    : Record<never, never>
  : Record<never, never>;

/** A successful response with its checked headers. `Stream` is the type of a streamed body. */
export type EntityOf<C extends Contract, Stream> = {
  [Status in keyof C['responses'] & number]: `${Status}` extends `2${string}`
    ? {
        readonly status: Status;
        readonly headers: HeadersOf<C, Status>;
        readonly body: IsStreamed<Successes<C>> extends true
          ? Stream
          : C['responses'][Status] extends null
            ? undefined
            : Output<C['responses'][Status]>;
      }
    : never;
}[keyof C['responses'] & number];
