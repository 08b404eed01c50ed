import type { StandardSchemaV1 } from '@standard-schema/spec';
import { declaredMediaType, formReaderOf, HttpError, invalidValue } from '../../http/index.ts';
import { Mono } from '../../reactive/index.ts';
import type { HandlerFunction, HandlerResult, ServerRequest } from '../../routing/index.ts';
import { continuing, readChunks, readForm, whenSettled } from '../../routing/index.ts';
import { describeIssues, type Issue, shapeOf, validatorOf } from '../../schema/index.ts';
import { type Contract, isBytes, isForm, isStream, PARAMETER_PARTS } from '../contract.ts';
import { fileOf } from '../media-types.ts';
import { protect } from './authentication.ts';
import { parameterReader } from './parameters.ts';

type Part = NonNullable<Issue['in']>;
type Result = StandardSchemaV1.Result<unknown>;
export type TypedHandler = (request: ServerRequest, input: object) => HandlerResult;

/** Reads and validates one part of a request. `body` is the decoded body, if the request has one. */
interface PartValidator {
  readonly part: Part;
  readonly run: (request: ServerRequest, body: unknown) => Result | Promise<Result>;
}

function validatorsOf(contract: Contract): PartValidator[] {
  const validators = PARAMETER_PARTS.flatMap((part): PartValidator[] => {
    const schema = contract[part];
    if (!schema) return [];
    const [read, validate] = [parameterReader(part, schema), validatorOf(schema, 'fields')];
    return [{ part, run: (request) => validate(read(request)) }];
  });
  const { body } = contract;
  if (isStream(body)) {
    validators.push({ part: 'body', run: (request) => ({ value: request.bodyToFlux(body.elements) }) });
  } else if (isBytes(body)) {
    const types = body.byteTypes.map(declaredMediaType);
    validators.push({ part: 'body', run: (request) => ({ value: readChunks(request, types) }) });
  } else if (body) {
    const validate = isForm(body) ? validatorOf(body.fields, 'fields') : validatorOf(body);
    validators.push({ part: 'body', run: (_, value) => validate(value) });
  }
  return validators;
}

function refusal(validators: readonly PartValidator[], results: readonly Result[]): HttpError {
  const issues: Issue[] = [];
  let count = 0;
  for (const [index, { part }] of validators.entries()) {
    const found = results[index]?.issues ?? [];
    count += found.length;
    for (const { path, message } of describeIssues(found)) issues.push({ in: part, path, message });
  }
  return invalidValue('The request', issues, count);
}

/** Returns `undefined` if a part is not valid. */
function inputOf(validators: readonly PartValidator[], results: readonly Result[], auth: unknown): object | undefined {
  const input: Partial<Record<Part | 'auth', unknown>> = auth === undefined ? {} : { auth };
  for (let index = 0; index < validators.length; index++) {
    const result = results[index] as Result;
    if (result.issues) return undefined;
    input[(validators[index] as PartValidator).part] = result.value;
  }
  return input;
}

const isMissing = (error: unknown): boolean => error instanceof HttpError && error.code === 'SLUICE_MISSING_BODY';

function bodyReader({ body }: Contract): ((request: ServerRequest) => Mono<unknown>) | undefined {
  if (body === undefined || isStream(body) || isBytes(body)) return undefined;
  if (isForm(body))
    return (request) => {
      const { takesFileParts, toObject } = formReaderOf(body.fields);
      return readForm(request, takesFileParts, toObject);
    };
  const shape = shapeOf(body);
  if (shape.kind === 'file')
    return (request) =>
      request.bodyToBytes().map((bytes) => fileOf(bytes, request.headers.find('content-type'), shape));
  const isOptional = shape.kind === 'without' || ('values' in shape && shape.values.includes(undefined));
  return (request) => (isOptional ? request.bodyToMono().onErrorReturn(isMissing, undefined) : request.bodyToMono());
}

/** Wraps a typed handler in the checks of its contract. All parts are checked, so that one 400 lists every issue. */
export function withInput(endpoint: unknown, contract: Contract, handler: TypedHandler): HandlerFunction {
  const [validators, readBody] = [validatorsOf(contract), bodyReader(contract)];
  const conclude = (request: ServerRequest, results: readonly Result[], caller: unknown): HandlerResult => {
    const input = inputOf(validators, results, caller);
    // A `throw` would take a tenth of a refusal's time.
    return input ? handler(request, input) : Mono.error(refusal(validators, results));
  };
  const respond = (request: ServerRequest, caller?: unknown, body?: unknown): HandlerResult => {
    const results = validators.map(({ run }) => run(request, body));
    if (!results.some((result) => result instanceof Promise)) return conclude(request, results as Result[], caller);
    return whenSettled(Promise.all(results), (settled) => conclude(request, settled, caller));
  };
  const readAndRespond: typeof respond = readBody
    ? (request, caller) => continuing(readBody(request), (body) => respond(request, caller, body))
    : respond;
  return contract.auth ? protect(endpoint, contract.auth, readAndRespond) : readAndRespond;
}
