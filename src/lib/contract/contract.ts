import type { StandardSchemaV1 } from '@standard-schema/spec';
import { holdsFiles, type ServerSentEvent } from '../http/index.ts';
import { checkOptions, type Flux } from '../reactive/index.ts';
import type { ServerResponse, Streamed, Talking } from '../routing/index.ts';
import { isSchema, shapeOf } from '../schema/index.ts';
import type { Authentication } from './authentication.ts';

export type AnySchema = StandardSchemaV1;
export type InferInput<S extends AnySchema> = NonNullable<S['~standard']['types']>['input'];
export type InferOutput<S extends AnySchema> = NonNullable<S['~standard']['types']>['output'];

/** An object schema, whose keys name the parameters. */
export type ParameterSchema = StandardSchemaV1<object, unknown>;

/** A body that is a stream of values. */
export interface StreamOf<S extends AnySchema = AnySchema> {
  /** The schema that checks each value of the stream. */
  readonly elements: S;
  /** The media types of the stream, or `undefined` for the default types. */
  readonly mediaTypes: readonly string[] | undefined;
}

/**
 * Marks a body as a stream. By default it may be a JSON array, NDJSON or, in a response, server-sent events.
 *
 * To offer only some of these types, name them: `streamOf(User, 'application/x-ndjson')`.
 */
export function streamOf<S extends AnySchema>(elements: S, ...mediaTypes: readonly string[]): StreamOf<S> {
  return { elements, mediaTypes: mediaTypes.length === 0 ? undefined : mediaTypes };
}

/** A response that is a stream of server-sent events, with their ids and names. */
export interface EventsOf<S extends AnySchema = AnySchema> extends StreamOf<S> {
  /** Distinguishes an event stream from a stream of plain values. */
  readonly isEvents: true;
}

/**
 * Marks a response as an event stream. The handler emits `ServerSentEvent`s, and the schema checks their `data`.
 *
 * If the data can be a string or another value, a string that looks like JSON is sent in JSON's quotes, so that a
 * client can tell `'null'` from `null`.
 */
export function eventsOf<S extends AnySchema>(data: S): EventsOf<S> {
  return { elements: data, mediaTypes: ['text/event-stream'], isEvents: true };
}

/** The messages of a WebSocket. */
export interface SocketOf<In extends AnySchema = AnySchema, Out extends AnySchema = AnySchema> {
  /** The schema that checks each message from the client. */
  readonly in: In;
  /** The schema of each message to the client. */
  readonly out: Out;
}

/**
 * Declares a WebSocket, as an endpoint's response for the status 101. Messages are JSON, but a string is plain text.
 * The handler receives validated values. An incoming message that fails validation closes the socket with code 1008.
 */
export function socketOf<In extends AnySchema, Out extends AnySchema>(messages: SocketOf<In, Out>): SocketOf<In, Out> {
  checkOptions('socketOf', messages, ['in', 'out']);
  return { in: messages.in, out: messages.out };
}

export function isSocket(body: unknown): body is SocketOf {
  return typeof body === 'object' && body !== null && !isSchema(body) && 'in' in body && 'out' in body;
}

/** A body that is a form, perhaps with files. */
export interface FormOf<S extends ParameterSchema = ParameterSchema> {
  /** The object schema that checks the form. */
  readonly fields: S;
}

/**
 * Marks a body as a form, URL-encoded or multipart. Fields are converted in the same way as parameters. A field with
 * the schema `v.file()` accepts an upload. The whole form is held in memory, up to the route's `bodyBytes` limit.
 *
 * A checkbox's `on` is `true`. An optional input that was left blank is absent, unless its schema takes an empty
 * string. In a multipart form, an object is a JSON part.
 */
export function formOf<S extends ParameterSchema>(fields: S): FormOf<S> {
  return { fields };
}

export const takesFiles = ({ fields }: FormOf): boolean => holdsFiles(shapeOf(fields));

/** A body of raw bytes, which is streamed. */
export interface BytesOf {
  /** The media types that the bytes may have. */
  readonly byteTypes: readonly string[];
}

/**
 * Marks a body or a response as raw bytes, by default `application/octet-stream`. The handler receives or gives a Flux
 * of chunks. An upload is limited by the route's `bodyBytes`.
 *
 * Another media type gets 415. For a download, give a stream, bytes, a Blob or the result of `sendFile`, which needs
 * the package `mime` to guess a type. The first declared type is the default.
 */
export function bytesOf(...mediaTypes: readonly string[]): BytesOf {
  return { byteTypes: mediaTypes.length === 0 ? ['application/octet-stream'] : mediaTypes };
}

export function isBytes(body: unknown): body is BytesOf {
  return typeof body === 'object' && body !== null && !isSchema(body) && 'byteTypes' in body;
}

/** A body that has a schema. */
export type Body = AnySchema | StreamOf | FormOf;

export function isForm(body: Body | BytesOf | undefined): body is FormOf {
  return typeof body === 'object' && !isSchema(body) && 'fields' in body;
}

export function isStream(body: Body | BytesOf | SocketOf | null | undefined): body is StreamOf {
  return typeof body === 'object' && body !== null && !isSchema(body) && 'elements' in body;
}

/** The schema of a body's value, fields or elements. */
export const schemaOf = (body: Body): AnySchema => (isStream(body) ? body.elements : isForm(body) ? body.fields : body);

/**
 * The schemas of an endpoint's request and responses.
 *
 * For Effect, wrap the schema in `Schema.toStandardSchemaV1` and `Schema.toStandardJSONSchemaV1`. Use Effect's own
 * `Schema.DateFromString` for dates and `Schema.Finite` for numbers. A schema without JSON Schema, such as one from
 * `zod/mini` or Zod 3, still checks its values, but Sluice warns at start that the OpenAPI document cannot describe it.
 *
 * A response of `v.void()` has no body. In a header or path, the items of a list are joined with commas, and an item
 * with a comma needs double quotes. A request may have 1,000 names such as `lines[0][sku]`, each with up to five pairs
 * of brackets.
 *
 * A number such as `1e999`, or a number beyond 2^53 for an integer or bigint schema, gets 400. A step of your own, such
 * as `z.preprocess`, gets the value as it was sent. `z.coerce.boolean()` reads `0`, `no` and `off` as `false`, and
 * refuses unknown words. `endpoint` throws for a schema that cannot be sent, such as a file inside JSON.
 */
export interface Contract {
  /** Who may call the endpoint. Authentication runs before the rest of the request is read. */
  readonly auth?: Authentication<unknown> | undefined;
  /** An object schema for the path variables. Text is converted where the schema expects a number or a boolean. */
  readonly path?: ParameterSchema;
  /** An object schema for the query parameters. A list is sent by repeating the parameter's name. */
  readonly query?: ParameterSchema;
  /** An object schema whose keys are header names. A list is sent as one header, with commas between the values. */
  readonly headers?: ParameterSchema;
  /** The request body. Use a schema for one JSON value, or else `streamOf(…)`, `formOf(…)` or `bytesOf(…)`. */
  readonly body?: Body | BytesOf;
  /**
   * The schema of the response for each status. `null` means a response without a body.
   *
   * The schema's library parses the value as JSON sees it, so `toJSON` is called and the getters of a class are not. In
   * a union, the library takes the first option that fits, so put the widest option first.
   *
   * - All checks run, also asynchronous ones. Steps that keep the type, such as `trim`, are applied. Defaults are left
   *   for the client to fill in.
   * - `endpoint` throws for a response schema with any other transformation, because that schema does not describe what
   *   is sent. Transform the value in the handler. A Zod codec or an Effect schema is decoded and then encoded again,
   *   and the result is sent.
   *
   * An invalid value causes a 500 response, or aborts a stream that has begun. The log shows
   * `SLUICE_RESPONSE_MISMATCH` and the field, never the value.
   */
  readonly responses: Readonly<Record<number, AnySchema | StreamOf | BytesOf | SocketOf | null>>;
  /**
   * For a status, an object schema whose keys are the names of response headers, such as `etag` and `location`.
   *
   * A page on another origin sees only the headers that `cors` exposes.
   */
  readonly responseHeaders?: Readonly<Record<number, ParameterSchema>>;
  /** The operation's name in the OpenAPI document. Code generators use it to name the client's method. */
  readonly operationId?: string;
  /** A one-line summary of the endpoint, for the OpenAPI document. */
  readonly summary?: string;
  /** A longer description of the endpoint, in Markdown, for the OpenAPI document. */
  readonly description?: string;
  /** The headings under which API documentation pages list the endpoint. */
  readonly tags?: readonly string[];
  /** Marks the endpoint as deprecated in the OpenAPI document. */
  readonly deprecated?: boolean;
}

export const PARAMETER_PARTS = ['path', 'query', 'headers'] as const;

export type PartsOf<C> = keyof C & ('path' | 'query' | 'headers' | 'body');

/** The type that a handler receives for a validated body or parameter. */
export type Received<S> = S extends AnySchema
  ? InferOutput<S>
  : S extends StreamOf<infer Element>
    ? Flux<InferOutput<Element>>
    : S extends FormOf<infer Fields>
      ? InferOutput<Fields>
      : S extends BytesOf
        ? Flux<Uint8Array>
        : never;

type CallerOf<A> = A extends { readonly callerType: infer Caller } ? Caller : undefined;

/** The checked parts of a request. As a conditional type, it makes a type error show the values' types and not the schemas'. */
export type InputOf<C> = C extends unknown
  ? {
      readonly [Part in PartsOf<C> | (keyof C & 'auth')]: Part extends 'auth' ? CallerOf<C[Part]> : Received<C[Part]>;
    }
  : never;

type Sent<S> = S extends AnySchema
  ? InferInput<S>
  : S extends EventsOf<infer Data>
    ? Streamed<ServerSentEvent<InferInput<Data>>>
    : S extends StreamOf<infer Element>
      ? Streamed<InferInput<Element> | ServerSentEvent<InferInput<Element>>>
      : S extends BytesOf
        ? Streamed<Uint8Array | string> | Uint8Array | Blob | string
        : undefined;

/** A file may also be sent in part, or not at all if the client has it. */
type StatusesOf<Status, S> = [Status, S] extends [200, BytesOf] ? 200 | 206 | 304 : Status;

/** The response that a contract allows for each status. */
export type ResponsesOf<C extends Contract> = {
  [Status in keyof C['responses'] & number]: C['responses'][Status] extends SocketOf<infer In, infer Out>
    ? ServerResponse<101, undefined> & Talking<InferOutput<In>, InferInput<Out> | ServerSentEvent<InferInput<Out>>>
    : ServerResponse<StatusesOf<Status, C['responses'][Status]>, Sent<C['responses'][Status]>>;
};
