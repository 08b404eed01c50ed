import { ServerSentEvent } from '../http/index.ts';
import { Mono, SluiceError } from '../reactive/index.ts';
import {
  closeWhenFinished,
  type HandlerResult,
  isWebResponse,
  type ServerRequest,
  ServerResponse,
} from '../routing/index.ts';
import { type Contract, isStream } from './contract.ts';
import type { TypedHandler } from './input.ts';
import { Misfit, type Projection, projectionOf } from './projection.ts';

type Content = NonNullable<ServerResponse['content']>;
type Plan = (content: Content | undefined) => Content | undefined;

function mismatch(status: number, problem: string): SluiceError {
  return new SluiceError('SLUICE_RESPONSE_MISMATCH', `The ${status} response does not fit its contract: ${problem}`);
}

function throwing(project: Projection, status: number): Projection {
  return (value) => {
    const copy = project(value);
    if (!(copy instanceof Misfit)) return copy;
    throw mismatch(status, `expected ${copy.expected}${copy.path.length > 0 ? ` at ${copy.path.join('.')}` : ''}`);
  };
}

function streamPlan(project: Projection, status: number): Plan {
  const element: Projection = (value) =>
    value instanceof ServerSentEvent
      ? new ServerSentEvent({ ...value, data: value.data === undefined ? undefined : project(value.data) })
      : project(value);
  return (content) => {
    if (content?.kind !== 'stream') throw mismatch(status, 'expected a stream, given to body()');
    const given = content.given instanceof Mono ? content.given.map(element) : content.given;
    return { ...content, given, values: content.values.map(element) };
  };
}

function valuePlan(project: Projection, status: number): Plan {
  return (content) => {
    if (content?.kind === 'stream' && content.given instanceof Mono) {
      const given = content.given.map(project);
      return { ...content, given, values: given.flux() };
    }
    const given = project(content?.given);
    if (content?.kind === 'value' || content?.kind === 'whole') return { kind: 'value', given };
    // A Blob or a stream, which the schema has taken as it is.
    if (given === content?.given) return content;
    throw mismatch(status, 'expected a value, given to bodyValue()');
  };
}

function planOf(status: number, body: Contract['responses'][number]): Plan {
  if (body === null) return (content) => (content?.kind === 'socket' ? content : undefined);
  const project = throwing(projectionOf(isStream(body) ? body.elements : body), status);
  return isStream(body) ? streamPlan(project, status) : valuePlan(project, status);
}

/** Wraps a handler so that it sends only what its contract describes. */
export function withExactResponses({ responses }: Contract, handler: TypedHandler): TypedHandler {
  const plans = new Map(
    Object.entries(responses).map(([status, body]) => [Number(status), planOf(Number(status), body)]),
  );

  function trim(response: ServerResponse, request: ServerRequest): ServerResponse {
    const { status, headers, content } = response;
    const plan = plans.get(status);
    // It may never be sent now.
    closeWhenFinished(response, request.state);
    if (plan) return new ServerResponse(status, headers, plan(content));
    if (content === undefined) return response;
    throw mismatch(status, 'it has a body, and the contract has no such status');
  }

  function follow(result: unknown, request: ServerRequest): unknown {
    if (result instanceof ServerResponse) return trim(result, request);
    if (result instanceof Mono) return result.map((value) => follow(value, request));
    if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function')
      return Promise.resolve(result).then((value) => follow(value, request));
    return isWebResponse(result) ? trim(ServerResponse.from(result).build(), request) : result;
  }

  return (request, input) => follow(handler(request, input), request) as HandlerResult;
}
