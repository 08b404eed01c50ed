// Finds what is wrong with a contract while the service starts.
import { checkOptions, SluiceError } from '../reactive/index.ts';
import { alternativesOf, isSchema, type Shape, shapeOf, shapesIn, takesNull, untravelledIn } from '../schema/index.ts';
import { type Body, type Contract, isForm, isSocket, isStream, PARAMETER_PARTS, schemaOf } from './contract.ts';
import { fieldsOf } from './form.ts';

const KEYS = [
  'auth',
  ...PARAMETER_PARTS,
  'body',
  'responses',
  'operationId',
  'summary',
  'description',
  'tags',
  'deprecated',
] as const;

const USE_STANDARD =
  'Use valibot, Zod 4 or ArkType, or give the schema a `~standard.jsonSchema`: Effect has Schema.toStandardSchemaV1 and Schema.toStandardJSONSchemaV1';

export const invalid = (endpoint: unknown, problem: string): SluiceError =>
  new SluiceError('SLUICE_INVALID_CONTRACT', `The endpoint ${endpoint} ${problem}`);

const warn = (endpoint: unknown, problem: string): void =>
  process.emitWarning(`The endpoint ${endpoint} ${problem}`, { code: 'SLUICE_DOUBTFUL_CONTRACT' });

/** An event's data has no type, and a string is sent as it is. So `null` and `'null'` would look the same. */
function hasUnclearEvents(body: Body): boolean {
  if (!isStream(body) || !('isEvents' in body || body.mediaTypes?.includes('text/event-stream'))) return false;
  const shape = shapeOf(schemaOf(body));
  const kinds = shapesIn(shape, 'skip').some(({ kind }) => kind === 'lazy') ? [] : alternativesOf(shape);
  const isOther = (each: Shape): boolean =>
    each.kind === 'choice' ? each.values.some((value) => typeof value !== 'string') : each.kind !== 'string';
  return kinds.some(({ kind }) => kind === 'string') && (takesNull(shape) || kinds.some(isOther));
}

function checkBody(endpoint: unknown, place: string, body: Body): void {
  const schema = schemaOf(body);
  if (!isSchema(schema)) throw invalid(endpoint, `has no Standard Schema as its ${place}. ${USE_STANDARD}`);
  const { kind, expects } = shapeOf(schema);
  const problem = untravelledIn(schema, isForm(body));
  if (problem) warn(endpoint, `has a ${place} that cannot be sent, since it holds ${problem}`);
  if (hasUnclearEvents(body))
    warn(
      endpoint,
      `has a ${place} whose events may be a string or another value. Clients cannot tell which, so put it in an object`,
    );
  if (kind === 'unreadable')
    warn(endpoint, `has a ${place} that is checked but not documented or converted, since ${expects}. ${USE_STANDARD}`);
}

export function checkContract(endpoint: unknown, contract: Contract): void {
  if ('security' in contract)
    throw invalid(endpoint, 'has `security`, which protects nothing. Name it `auth`, and give it authentication(…)');
  checkOptions(`The contract of ${endpoint}`, contract, KEYS);
  if (contract.auth !== undefined && !contract.auth?.protect)
    throw invalid(endpoint, 'needs authentication(…) for its auth');
  for (const part of PARAMETER_PARTS) {
    const schema = contract[part];
    if (!schema || (isSchema(schema) && fieldsOf(schema))) continue;
    const isReadable = isSchema(schema) && shapeOf(schema).kind !== 'unreadable';
    throw invalid(endpoint, `needs an object schema for its ${part}${isReadable ? '' : `. ${USE_STANDARD}`}`);
  }
  if (Object.keys(contract.responses ?? {}).length === 0) throw invalid(endpoint, 'needs at least one response');
  if (contract.body && 'isEvents' in contract.body)
    throw invalid(endpoint, 'cannot take events as its body; use streamOf');
  if (contract.body) checkBody(endpoint, 'body', contract.body);
  for (const [status, body] of Object.entries(contract.responses)) {
    if (isSocket(body) && status !== '101') throw invalid(endpoint, 'must have its socketOf under the status 101');
    for (const each of isSocket(body) ? [body.in, body.out] : body ? [body] : [])
      checkBody(endpoint, `${status} response`, each);
  }
}

/** `variables` are those of the endpoint's own pattern and of the nests around it. */
export function checkVariables(endpoint: unknown, { path }: Contract, variables: readonly string[]): void {
  for (const { key } of path ? fieldsOf(path).fields : [])
    if (!variables.includes(key))
      throw invalid(endpoint, `has ${key} in its path schema, and its pattern has no {${key}}`);
}
