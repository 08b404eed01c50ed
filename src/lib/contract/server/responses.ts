// Applies a contract to its handler's responses. Streams get their media type, and big integers become text. In exact
// mode, bodies are also validated, and fields that the schema does not describe are removed.
import { declaredMediaType, HttpHeaders, negotiate, stringifyJson } from '../../http/index.ts';
import { Flux, Mono, SluiceError } from '../../reactive/index.ts';
import { checking, type Filter, type ServerRequest, ServerResponse } from '../../routing/index.ts';
import {
  afterwards,
  describeIssues,
  EncoderCompiler,
  hasTransformation,
  holdsBigint,
  isAsynchronous,
  mayBeAsynchronous,
  mixesText,
  type Projection,
  projectionOf,
  type Schema,
  ShapeMismatch,
  shapeOf,
  validatorOf,
  withBigintsAsText,
} from '../../schema/index.ts';
import {
  type BytesOf,
  type Contract,
  isBytes,
  isSocket,
  isStream,
  type SocketOf,
  type StreamOf,
  schemaOf,
} from '../contract.ts';
import { declaredHeaders } from '../response-headers.ts';
import { type ChangeElements, forElements } from './elements.ts';
import { TRANSFORMATION_PROBLEM } from './mistakes.ts';
import { socketChecks } from './socket.ts';
import { invalid } from './target.ts';

type Content = NonNullable<ServerResponse['content']>;
type Plan = (content: Content | undefined) => Content | undefined;

function mismatch(status: number, problem: string): SluiceError {
  return new SluiceError('SLUICE_RESPONSE_MISMATCH', `The ${status} response does not fit its contract: ${problem}`);
}

function throwing(project: Projection, status: number): Projection {
  const checked = (sent: unknown): unknown => {
    if (sent instanceof ShapeMismatch) throw mismatch(status, String(sent));
    return sent;
  };
  return (value) => afterwards(project(value), checked);
}

/**
 * Encodes one part of a response with the schema's library. It returns `undefined` if the part is invalid or needs an
 * asynchronous check. The whole response then goes through the projection, which reports any error.
 */
function partEncoder(schema: Schema): (value: unknown) => string | undefined {
  const [project, hasBigint] = [projectionOf(schema), holdsBigint(shapeOf(schema))];
  return (value) => {
    try {
      const sent = isAsynchronous(schema) ? undefined : project(value);
      if (sent instanceof Promise) return void sent.catch(() => {});
      if (sent === undefined || sent instanceof ShapeMismatch) return undefined;
      return stringifyJson(hasBigint ? withBigintsAsText(sent) : sent);
    } catch {
      return undefined;
    }
  };
}

export const encoders: EncoderCompiler = new EncoderCompiler(partEncoder);

/** A body from the compiled encoder. The projected value is made only if a filter or a codec reads `given`. */
class EncodedBody {
  readonly kind = 'value';
  private copy: unknown = undefined;

  constructor(
    readonly json: Uint8Array,
    private readonly original: unknown,
    private readonly project: Projection,
  ) {}

  get given(): unknown {
    this.copy ??= this.project(this.original);
    return this.copy;
  }
}

function streamPlan(status: number, typed: 'alike' | 'mixed', changeAll: ChangeElements, isExact: boolean): Plan {
  return (content) => {
    if (content?.kind === 'stream')
      return content.raw && !isExact ? content : { ...content, values: changeAll(content.values), typed };
    if (isExact) throw mismatch(status, 'expected a stream, given to body()');
    return content;
  };
}

/** The content for a value whose asynchronous validation has not finished. */
function pendingValue(sent: Promise<unknown>): Content {
  // The response may be replaced before anything waits for the promise.
  sent.catch(() => {});
  const given = Mono.fromPromise(() => sent);
  return { kind: 'stream', given, values: Flux.from(given), raw: false, heartbeat: Infinity };
}

function valuePlan(status: number, schema: Schema, project: Projection | undefined, changeAll: ChangeElements): Plan {
  const [encode, hasBigint] = [project && encoders.encoderOf(shapeOf(schema)), holdsBigint(shapeOf(schema))];
  return (content) => {
    if (content?.kind === 'stream' && content.given instanceof Mono)
      return { ...content, values: changeAll(content.values) };
    const isValue = content?.kind === 'value' || content?.kind === 'whole';
    const json = isValue ? encode?.(content.given) : undefined;
    if (json !== undefined) return new EncodedBody(json, content?.given, project as Projection);
    const given = project ? project(content?.given) : content?.given;
    if (project && given instanceof Promise) {
      const sent = given.then((settled) => {
        if (isValue || settled === content?.given) return hasBigint ? withBigintsAsText(settled) : settled;
        throw mismatch(status, 'expected a value, given to bodyValue()');
      });
      if (content?.kind !== 'stream') return pendingValue(sent);
      sent.catch(() => {});
      return { ...content, values: Mono.fromPromise(() => sent).thenMany(content.values) };
    }
    if (isValue && given === undefined) return undefined;
    if (isValue && hasBigint && typeof given !== 'string' && !(given instanceof Uint8Array))
      return { kind: 'value', given, json: stringifyJson(withBigintsAsText(given)) };
    if (isValue && project) return { kind: 'value', given };
    // The body is a Blob or a stream, and the schema accepted it unchanged.
    if (given === content?.given) return content;
    throw mismatch(status, 'expected a value, given to bodyValue()');
  };
}

function socketPlan(messages: SocketOf, changeAll: ChangeElements): Plan {
  const withChecks = socketChecks(messages, changeAll);
  return (content) => (content?.kind === 'socket' ? { ...content, given: withChecks(content.given) } : content);
}

/** A stream is sent as it is. */
function bytesPlan(status: number): Plan {
  return (content) => {
    if (content?.kind === 'stream') return content.raw ? content : { ...content, raw: true, heartbeat: Infinity };
    const { given = '' } = content ?? {};
    if (content?.kind !== 'value' || typeof given === 'string' || given instanceof Uint8Array) return content;
    throw mismatch(status, 'expected bytes');
  };
}

const withoutBody: Plan = (content) => (content?.kind === 'socket' ? content : undefined);

function planOf(endpoint: unknown, status: number, body: Contract['responses'][number], isExact: boolean): Plan {
  if (body === null) return isExact ? withoutBody : (content) => content;
  if (isBytes(body)) return bytesPlan(status);
  const make = (): Plan => {
    const schema = isSocket(body) ? body.out : schemaOf(body);
    const shape = shapeOf(schema);
    // `endpoint` skipped the lazy schemas in this check, because their modules may not have been loaded then.
    if (hasTransformation(shape, 'follow'))
      throw invalid(endpoint, `has a ${status} response ${TRANSFORMATION_PROBLEM}`);
    const project = isExact ? throwing(projectionOf(schema), status) : undefined;
    const change: Projection | undefined = holdsBigint(shape)
      ? (value) => afterwards(project ? project(value) : value, withBigintsAsText)
      : project;
    const changeAll: ChangeElements = change
      ? forElements(change, shape, isExact && mayBeAsynchronous(schema))
      : (values) => values;
    if (isSocket(body)) return socketPlan(body, changeAll);
    return isStream(body)
      ? streamPlan(status, mixesText(shape) ? 'mixed' : 'alike', changeAll, isExact)
      : valuePlan(status, schema, project, changeAll);
  };
  let plan: Plan | undefined;
  return (content) => {
    plan ??= make();
    return plan(content);
  };
}

/** Chooses the declared media type that `Accept` prefers, for a stream that has no `Content-Type`. */
function typeChooser(stream: StreamOf | BytesOf): (request: ServerRequest) => HttpHeaders | undefined {
  const offers = (isBytes(stream) ? stream.byteTypes : (stream.mediaTypes ?? [])).filter((type) => !type.includes('*'));
  const parsed = offers.map(declaredMediaType);
  return (request) => {
    // The handler has made the bytes, so the client's preference cannot change their type.
    if (isBytes(stream)) return HttpHeaders.of({ 'content-type': offers[0] });
    const preferred = 'isEvents' in stream ? parsed[0] : negotiate(request.headers.find('accept'), parsed);
    return preferred && HttpHeaders.of({ 'content-type': offers[parsed.indexOf(preferred)], vary: 'Accept' });
  };
}

const needsPlan = (body: Contract['responses'][number]): boolean => {
  if (body === null || isSocket(body) || isBytes(body)) return body !== null;
  const shape = shapeOf(schemaOf(body));
  return isStream(body) || holdsBigint(shape) || ('values' in shape && shape.values.includes(undefined));
};

/** Only the clients run a check that is asynchronous. */
function checkHeaders({ status, headers }: ServerResponse, schema: Schema): void {
  const result = validatorOf(schema, 'fields')(declaredHeaders(schema, (name) => headers.get(name)));
  if (result instanceof Promise) return void result.catch(() => {});
  if (result.issues)
    throw mismatch(status, `the header ${describeIssues(result.issues)[0]?.path} is missing or not valid`);
}

/** The endpoint's innermost filter, if it needs one. With `isExact`, only what the contract describes can be sent. */
export function responseFilter(
  endpoint: unknown,
  { responses, responseHeaders }: Contract,
  isExact: boolean,
): Filter | undefined {
  if (!isExact && !Object.values(responses).some(needsPlan)) return undefined;
  const declared = Object.entries(responses).map(([status, body]) => [Number(status), body] as const);
  const plans = new Map(declared.map(([status, body]) => [status, planOf(endpoint, status, body, isExact)]));
  // A file is sent in part if the client asks for a range.
  if (isBytes(responses[200]) && !plans.has(206)) plans.set(206, bytesPlan(206));
  const choosers = new Map(
    declared.flatMap(([status, body]) =>
      (isStream(body) && body.mediaTypes) || isBytes(body) ? [[status, typeChooser(body)]] : [],
    ),
  );

  function follow(response: ServerResponse): ServerResponse {
    const { status, headers, content } = response;
    const [plan, headerSchema] = [plans.get(status), responseHeaders?.[status]];
    if (isExact && headerSchema) checkHeaders(response, headerSchema);
    if (plan) return new ServerResponse(status, headers, plan(content));
    if (!isExact || content === undefined || content.kind === 'omitted') return response;
    throw mismatch(status, 'it has a body, and the contract has no such status');
  }

  function withType(response: ServerResponse, request: ServerRequest): ServerResponse {
    const { status, headers, content } = response;
    const isUntyped = isBytes(responses[status])
      ? content !== undefined && !headers.has('content-type') && !(content.given as Partial<Blob> | undefined)?.type
      : content?.kind === 'stream' && !content.defaults && !headers.has('content-type');
    const chosen = isUntyped ? choosers.get(status)?.(request) : undefined;
    return chosen ? response.withHeaders(headers.concat(chosen)) : response;
  }

  if (choosers.size === 0) return checking((_, effects) => void effects.onResponse(follow));
  return checking((request, effects) => void effects.onResponse((response) => withType(follow(response), request)));
}
