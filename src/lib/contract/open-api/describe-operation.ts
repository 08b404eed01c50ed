import { fieldsOf, isKeyed, isListed, reasonPhrase, whenAbsent } from '../../http/index.ts';
import { alternativesOf, type JsonSchema, type Shape, shapeOf, shapesIn } from '../../schema/index.ts';
import {
  type AnySchema,
  type Body,
  type BytesOf,
  type Contract,
  isBytes,
  isForm,
  isSocket,
  isStream,
  schemaOf,
  takesFiles,
} from '../contract.ts';
import { fileTypesOf, sentTypesOf } from '../media-types.ts';
import type { SchemaWriter } from './json-schema.ts';
import { type Operation, typesOf } from './operations.ts';
import { refusalsOf } from './refusals.ts';
import type { SecurityWriter } from './security-writer.ts';

/** What the operations of one document share. */
export interface DocumentParts {
  readonly schemas: SchemaWriter;
  readonly security: SecurityWriter;
  readonly errorContent: object;
}

const TEXT = { type: 'string' };
const BYTES = { type: 'string', format: 'binary' };
const UPLOAD_TYPES = ['application/json', 'application/x-ndjson'];
const URL_ENCODED = 'application/x-www-form-urlencoded';
const IN_BRACKETS = { style: 'deepObject', explode: true };

const variablesIn = (template: string): string[] =>
  [...template.matchAll(/\{([^}]+)\}/g)].map(([, name]) => name as string);

/** Whether a shape is nested, and so is neither a scalar nor a list of scalars. */
const isStructured = (shape: Shape): boolean =>
  shapesIn(shape).some(isKeyed) ||
  alternativesOf(shape).some((each) => isListed(each) && shapesIn(each).slice(1).some(isListed));

function encodingOf(fields: AnySchema, type: string): object | undefined {
  const entries = (fieldsOf(fields)?.fields ?? [])
    .filter(({ shape }) => isStructured(shape))
    .map(({ key }) => [key, type === URL_ENCODED ? IN_BRACKETS : { contentType: 'application/json' }]);
  return entries.length === 0 ? undefined : { encoding: Object.fromEntries(entries) };
}

function contentOf(body: Body | BytesOf, types: readonly string[], schemas: SchemaWriter): object {
  if (isBytes(body)) return Object.fromEntries(types.map((type) => [type, { schema: BYTES }]));
  const schema = schemas.write(schemaOf(body));
  // OpenAPI 3.1 cannot describe a sequence, so NDJSON and events get the schema of one element.
  const schemaFor = (type: string): JsonSchema =>
    isStream(body) && type === 'application/json' ? { type: 'array', items: schema } : schema;
  return Object.fromEntries(
    types.map((type) => [type, { schema: schemaFor(type), ...(isForm(body) && encodingOf(body.fields, type)) }]),
  );
}

/** Whether a request must have a parameter: every option of a union needs it, or one part of an intersection does. */
function demands(shape: Shape, key: string): boolean {
  const inPart = (part: Shape): boolean => demands(part, key);
  if (shape.kind === 'union') return shape.parts.every(inPart);
  if (shape.kind === 'lazy') return inPart(shape.resolve(undefined));
  if (shape.kind === 'preprocessed') return inPart(shape.next);
  if ('inner' in shape) return inPart(shape.inner);
  if ('parts' in shape) return shape.parts.slice(0, shape.kind === 'sequence' ? 1 : undefined).some(inPart);
  const field = shape.kind === 'object' ? shape.fields.find((each) => each.key === key)?.shape : undefined;
  if (field === undefined) return false;
  const make = whenAbsent(field);
  return !(field.isOptional || field.hasFallback || (make && field.accepts(make())));
}

function listOf(
  place: string,
  parameters: AnySchema | undefined,
  schemas: SchemaWriter,
): { readonly name: string; readonly in: string }[] {
  return ((parameters && fieldsOf(parameters)?.fields) ?? []).map(({ key: name, shape }) => {
    const schema = schemas.writeField(parameters as AnySchema, name);
    const required = demands(shapeOf(parameters as AnySchema), name);
    if (!isStructured(shape)) return { name, in: place, required, schema };
    const isInBrackets = place === 'query' && alternativesOf(shape).some(isKeyed);
    return {
      name,
      in: place,
      required,
      ...(isInBrackets ? { ...IN_BRACKETS, schema } : { content: { 'application/json': { schema } } }),
    };
  });
}

/** `shown` is the path in the document. It may come from an earlier route that gave the variables other names. */
function parametersOf(
  { template }: Operation,
  shown: string,
  contract: Partial<Contract>,
  schemas: SchemaWriter,
): object[] {
  const [ownNames, declared] = [variablesIn(template), listOf('path', contract.path, schemas)];
  const inPath = variablesIn(shown).map((name, index) => ({
    ...(declared.find((each) => each.name === ownNames[index]) ?? { name, in: 'path', schema: TEXT }),
    name,
    required: true,
  }));
  return [...inPath, ...listOf('query', contract.query, schemas), ...listOf('header', contract.headers, schemas)];
}

function headersOf(schema: AnySchema | undefined, schemas: SchemaWriter): object | undefined {
  const headers = listOf('header', schema, schemas).map(({ name, in: _, ...header }) => [name, header]);
  return schema && { headers: Object.fromEntries(headers) };
}

function responsesOf({ route }: Operation, contract: Contract, { schemas, errorContent }: DocumentParts): object {
  const refusals = refusalsOf(contract);
  const describe = (status: number, body: Contract['responses'][number]): object => {
    // OpenAPI cannot describe a WebSocket's messages, so they go in an extension.
    if (isSocket(body))
      return {
        description: 'A WebSocket',
        'x-websocket': { in: schemas.write(body.in), out: schemas.write(body.out) },
      };
    // Sluice may send its own error with a status that the contract declares, so both bodies are listed.
    const refused = refusals[status] === undefined ? undefined : errorContent;
    const own = isStream(body)
      ? (body.mediaTypes ?? [...UPLOAD_TYPES, 'text/event-stream'])
      : isBytes(body)
        ? body.byteTypes
        : body
          ? sentTypesOf(shapeOf(body))
          : [];
    if (body === null || own.length === 0)
      return { description: reasonPhrase(status), ...(refused && { content: refused }) };
    const content = contentOf(body, (status < 300 && typesOf(route, 'accept')) || own, schemas);
    return { description: reasonPhrase(status), content: { ...content, ...refused, ...content } };
  };
  return Object.fromEntries([
    ...Object.entries(refusals).map(([status, description]) => [status, { description, content: errorContent }]),
    ...Object.entries(contract.responses).map(([status, body]) => [
      status,
      { ...describe(Number(status), body), ...headersOf(contract.responseHeaders?.[Number(status)], schemas) },
    ]),
    ['default', { description: 'Any other error', content: errorContent }],
  ]);
}

function usualTypesOf(body: Body | BytesOf): readonly string[] {
  if (isBytes(body)) return body.byteTypes;
  if (isStream(body)) return body.mediaTypes ?? UPLOAD_TYPES;
  if (isForm(body)) return [...(takesFiles(body) ? [] : [URL_ENCODED]), 'multipart/form-data'];
  return shapeOf(body).kind === 'file' ? fileTypesOf(shapeOf(body)) : ['application/json'];
}

export function describeOperation(operation: Operation, shown: string, shared: DocumentParts): Record<string, unknown> {
  const contract = operation.route.contract as Contract | undefined;
  const parameters = parametersOf(operation, shown, contract ?? {}, shared.schemas);
  if (contract === undefined) return { parameters, responses: { default: { description: 'Not described' } } };
  const { operationId, summary, description, tags, deprecated, auth, body } = contract;
  const requestBody = body && {
    required: isStream(body) || isBytes(body) || isForm(body) || !shapeOf(body).isOptional,
    content: contentOf(body, typesOf(operation.route, 'contentType') ?? usualTypesOf(body), shared.schemas),
  };
  const described = {
    operationId,
    summary,
    description,
    tags,
    deprecated,
    security: auth && shared.security.write(auth),
    parameters,
    requestBody,
    responses: responsesOf(operation, contract, shared),
  };
  return Object.fromEntries(Object.entries(described).filter(([, value]) => value !== undefined));
}
