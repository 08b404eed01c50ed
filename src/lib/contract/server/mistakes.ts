// Finds what is wrong with a contract while the service starts.

import { declaredMediaType, fieldsOf } from '../../http/index.ts';
import { checkOptions } from '../../reactive/index.ts';
import {
  hasJsonSchema,
  hasTransformation,
  isSchema,
  isValibot,
  type Medium,
  type Schema,
  shapeOf,
  unsendablePartOf,
} from '../../schema/index.ts';
import { Authentication } from '../authentication.ts';
import {
  type Body,
  type BytesOf,
  type Contract,
  isBytes,
  isForm,
  isSocket,
  PARAMETER_PARTS,
  schemaOf,
} from '../contract.ts';
import { isScalarField } from '../response-headers.ts';
import { invalid } from './target.ts';

const KEYS = [
  'auth',
  ...PARAMETER_PARTS,
  'body',
  'responses',
  'responseHeaders',
  'operationId',
  'summary',
  'description',
  'tags',
  'deprecated',
] as const;

const USE_STANDARD =
  'Use valibot, ArkType or Zod 4.2 or later, and not zod/mini. Or give the schema a `~standard.jsonSchema`: Effect has Schema.toStandardSchemaV1 and Schema.toStandardJSONSchemaV1';

export const TRANSFORMATION_PROBLEM =
  'with a transformation, so it does not describe what is sent. Transform the value in the handler, and declare the result';

function warnIfUndocumented(endpoint: unknown, place: string, schema: Schema): void {
  if (isValibot(schema) || (hasJsonSchema(schema) && shapeOf(schema).kind !== 'unreadable')) return;
  process.emitWarning(
    `The endpoint ${endpoint} has a ${place} that is checked, but has no JSON Schema for the OpenAPI document. ${USE_STANDARD}`,
    {
      code: 'SLUICE_UNDOCUMENTED_SCHEMA',
    },
  );
}

/** `usesOwnCodec` is true if the predicate names a format other than JSON, which may hold values that JSON cannot. */
export function checkContract(endpoint: unknown, contract: Contract, usesOwnCodec: boolean): void {
  if ('security' in contract)
    throw invalid(endpoint, 'has `security`, which protects nothing. Name it `auth`, and give it authentication(…)');
  checkOptions(`The contract of ${endpoint}`, contract, KEYS);
  if (contract.auth !== undefined && !(contract.auth instanceof Authentication))
    throw invalid(endpoint, 'needs authentication(…) for its auth');
  for (const part of PARAMETER_PARTS) {
    const schema = contract[part];
    if (!schema) continue;
    if (isSchema(schema) && fieldsOf(schema)) {
      warnIfUndocumented(endpoint, part, schema);
      continue;
    }
    const isReadable = isSchema(schema) && shapeOf(schema).kind !== 'unreadable';
    throw invalid(endpoint, `needs an object schema for its ${part}${isReadable ? '' : `. ${USE_STANDARD}`}`);
  }
  if (Object.keys(contract.responses ?? {}).length === 0) throw invalid(endpoint, 'needs at least one response');
  if (contract.body && 'isEvents' in contract.body)
    throw invalid(endpoint, 'cannot take events as its body; use streamOf');

  const checkBody = (place: string, body: Body | BytesOf, medium: Medium): void => {
    if (isBytes(body)) return body.byteTypes.forEach(declaredMediaType);
    const schema = schemaOf(body);
    if (!isSchema(schema)) throw invalid(endpoint, `has no Standard Schema as its ${place}. ${USE_STANDARD}`);
    const problem = usesOwnCodec ? undefined : unsendablePartOf(shapeOf(schema), medium);
    if (problem) throw invalid(endpoint, `has a ${place} that cannot be sent, since it holds ${problem}`);
    if (medium === 'response' && hasTransformation(shapeOf(schema), 'skip'))
      throw invalid(endpoint, `has a ${place} ${TRANSFORMATION_PROBLEM}`);
    warnIfUndocumented(endpoint, place, schema);
  };
  if (isForm(contract.body) && !(isSchema(contract.body.fields) && fieldsOf(contract.body.fields)))
    throw invalid(endpoint, 'has a mistake: formOf takes an object schema, from valibot or with Standard JSON Schema');
  if (contract.body) checkBody('body', contract.body, isForm(contract.body) ? 'form' : 'request');
  for (const [status, body] of Object.entries(contract.responses)) {
    if (isSocket(body) && status !== '101') throw invalid(endpoint, 'must have its socketOf under the status 101');
    if (isSocket(body)) checkBody('incoming message', body.in, 'request');
    if (body) checkBody(`${status} response`, isSocket(body) ? body.out : body, 'response');
  }
  for (const [status, schema] of Object.entries(contract.responseHeaders ?? {})) {
    if (!(status in contract.responses)) throw invalid(endpoint, `has headers for ${status}, but no such response`);
    const shape = isSchema(schema) ? shapeOf(schema) : undefined;
    if (shape?.kind !== 'object' || !shape.fields.every((field) => isScalarField(field.shape)))
      throw invalid(endpoint, `needs an object of texts, numbers, booleans or dates for its ${status} headers`);
  }
}

/** `variables` lists the path variables of the endpoint's own pattern and of the nests around it. */
export function checkVariables(endpoint: unknown, { path }: Contract, variables: readonly string[]): void {
  for (const { key } of (path && fieldsOf(path)?.fields) ?? [])
    if (!variables.includes(key))
      throw invalid(endpoint, `has ${key} in its path schema, and its pattern has no {${key}}`);
}
