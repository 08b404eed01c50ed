import type { StandardSchemaV1 } from '@standard-schema/spec';
import { describeIssues, HttpError, type Issue, invalidValue } from '../http/index.ts';
import { Mono } from '../reactive/index.ts';
import type { HandlerFunction, HandlerResult, ServerRequest } from '../routing/index.ts';
import { type AnySchema, type Contract, isStream, PARAMETER_PARTS } from './contract.ts';
import { parameterReader } from './parameters.ts';

type Part = NonNullable<Issue['in']>;
type Checked = readonly [Part, StandardSchemaV1.Result<unknown>];
type TypedHandler = (request: ServerRequest, input: object) => HandlerResult;

function check(part: Part, schema: AnySchema, value: unknown): Checked | Promise<Checked> {
  const result = schema['~standard'].validate(value);
  return result instanceof Promise ? result.then((settled): Checked => [part, settled]) : [part, result];
}

function inputOf(results: readonly Checked[]): object {
  const input: Record<string, unknown> = {};
  const issues: Issue[] = [];
  let count = 0;
  for (const [part, result] of results) {
    if (result.issues === undefined) input[part] = result.value;
    count += result.issues?.length ?? 0;
    issues.push(...describeIssues(result.issues ?? []).map((issue) => ({ in: part, ...issue })));
  }
  if (count > 0) throw invalidValue('The request', issues, count);
  return input;
}

function asMono(result: HandlerResult): Mono<unknown> | Promise<unknown> {
  return result instanceof Mono || result instanceof Promise ? result : Mono.just(result);
}

/** An optional body may be left out. */
function readBody(request: ServerRequest, schema: AnySchema): Mono<unknown> {
  const isMissing = (error: unknown): boolean => error instanceof HttpError && error.code === 'SLUICE_MISSING_BODY';
  return 'wrapped' in schema && schema.type !== 'nullable'
    ? request.bodyToMono().onErrorReturn(isMissing, undefined)
    : request.bodyToMono();
}

/** Wraps a typed handler in the checks of its contract. All parts are checked, so that one 400 lists every issue. */
export function withInput(contract: Contract, handler: TypedHandler): HandlerFunction {
  const { body } = contract;
  const parameters = PARAMETER_PARTS.flatMap((part) => {
    const schema = contract[part];
    return schema ? [{ part, schema, read: parameterReader(part, schema) }] : [];
  });
  const respond = (request: ServerRequest, ...more: readonly (Checked | Promise<Checked>)[]): HandlerResult => {
    const results = [...parameters.map(({ part, schema, read }) => check(part, schema, read(request))), ...more];
    if (!results.some((result) => result instanceof Promise)) return handler(request, inputOf(results as Checked[]));
    return Mono.from(Promise.all(results)).flatMap((settled) =>
      asMono(handler(request, inputOf(settled))),
    ) as HandlerResult;
  };

  if (body === undefined) return (request) => respond(request);
  if (isStream(body)) return (request) => respond(request, ['body', { value: request.bodyToFlux(body.elements) }]);
  return (request) =>
    readBody(request, body).flatMap((value) => asMono(respond(request, check('body', body, value)))) as HandlerResult;
}
