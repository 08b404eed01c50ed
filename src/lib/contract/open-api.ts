import { accepts, reasonPhrase } from '../http/index.ts';
import { GET, type RouterFunction, route, routesOf, type ServerRequest, ServerResponse } from '../routing/index.ts';
import {
  type AnySchema,
  type Contract,
  isStream,
  PARAMETER_PARTS,
  type ParameterSchema,
  type StreamOf,
} from './contract.ts';
import { type JsonSchema, SchemaWriter } from './json-schema.ts';
import { type Operation, operationsOf, typesOf } from './operations.ts';

/** The `info` of an OpenAPI document. */
export interface OpenApiInfo {
  readonly title: string;
  readonly version: string;
  readonly description?: string | undefined;
}

/** An OpenAPI 3.1 document, ready for `JSON.stringify`. */
export interface OpenApiDocument {
  readonly openapi: '3.1.0';
  readonly info: OpenApiInfo;
  readonly paths: Readonly<Record<string, Readonly<Record<string, object>>>>;
  readonly components: { readonly schemas: Readonly<Record<string, JsonSchema>> };
}

const TEXT = { type: 'string' };
const ISSUE = { type: 'object', required: ['path', 'message'], properties: { in: TEXT, path: TEXT, message: TEXT } };
const PROBLEM = {
  type: 'object',
  required: ['type', 'title', 'status', 'detail', 'code'],
  properties: {
    type: TEXT,
    title: TEXT,
    status: { type: 'integer' },
    detail: TEXT,
    code: TEXT,
    issues: { type: 'array', items: ISSUE },
  },
};
const PROBLEM_CONTENT = { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };
const UPLOAD_TYPES = ['application/json', 'application/x-ndjson'];

const variablesIn = (template: string): string[] =>
  [...template.matchAll(/\{([^}]+)\}/g)].map(([, name]) => name as string);

function isOptional(schema: AnySchema): boolean {
  return ['optional', 'exact_optional', 'nullish'].includes(schema.type);
}

function contentOf(body: AnySchema | StreamOf, types: readonly string[], schemas: SchemaWriter): object {
  const schema = schemas.write(isStream(body) ? body.elements : body);
  // OpenAPI 3.1 has no word for a sequence, so NDJSON and events are described by one element.
  const schemaFor = (type: string): JsonSchema =>
    isStream(body) && type === 'application/json' ? { type: 'array', items: schema } : schema;
  return Object.fromEntries(types.map((type) => [type, { schema: schemaFor(type) }]));
}

/** `shown` is the template in the document, whose variables an earlier route may have named otherwise. */
function parametersOf(
  { template }: Operation,
  shown: string,
  contract: Partial<Contract>,
  schemas: SchemaWriter,
): object[] {
  const ownNames = variablesIn(template);
  const inPath = variablesIn(shown).map((name, index) => {
    const schema = contract.path?.entries[ownNames[index] as string];
    return { name, in: 'path', required: true, schema: schema ? schemas.write(schema) : TEXT };
  });
  const listed = (place: string, parameters: ParameterSchema | undefined): object[] =>
    Object.entries(parameters?.entries ?? {}).map(([name, schema]) => ({
      name,
      in: place,
      // A list that is left out is an empty one.
      required: !(isOptional(schema) || 'fallback' in schema || (schema.type === 'array' && accepts(schema, []))),
      schema: schemas.write(schema),
    }));
  return [...inPath, ...listed('query', contract.query), ...listed('header', contract.headers)];
}

function responsesOf({ route }: Operation, contract: Contract, schemas: SchemaWriter): object {
  const describe = (status: number, body: AnySchema | StreamOf | null): object => {
    if (body === null) return { description: reasonPhrase(status) };
    const own = isStream(body)
      ? (body.mediaTypes ?? [...UPLOAD_TYPES, 'text/event-stream'])
      : [body.type === 'string' ? 'text/plain' : 'application/json'];
    return {
      description: reasonPhrase(status),
      content: contentOf(body, (status < 300 && typesOf(route, 'accept')) || own, schemas),
    };
  };
  const hasInput = contract.body !== undefined || PARAMETER_PARTS.some((part) => contract[part]);
  return {
    ...(hasInput && { 400: { description: 'The request is not valid', content: PROBLEM_CONTENT } }),
    ...Object.fromEntries(
      Object.entries(contract.responses).map(([status, body]) => [status, describe(Number(status), body)]),
    ),
    default: { description: 'Any other error', content: PROBLEM_CONTENT },
  };
}

function describeOperation(operation: Operation, shown: string, schemas: SchemaWriter): Record<string, unknown> {
  const contract = operation.route.contract as Contract | undefined;
  const parameters = parametersOf(operation, shown, contract ?? {}, schemas);
  if (contract === undefined) return { parameters, responses: { default: { description: 'Not described' } } };
  const { operationId, summary, description, tags, body } = contract;
  const types =
    typesOf(operation.route, 'contentType') ??
    (isStream(body) ? (body.mediaTypes ?? UPLOAD_TYPES) : ['application/json']);
  const requestBody = body && {
    required: isStream(body) || !isOptional(body),
    content: contentOf(body, types, schemas),
  };
  const described = {
    operationId,
    summary,
    description,
    tags,
    parameters,
    requestBody,
    responses: responsesOf(operation, contract, schemas),
  };
  return Object.fromEntries(Object.entries(described).filter(([, value]) => value !== undefined));
}

/** An id must be unique, even when one endpoint is served under two nests. A made-up one is none that is declared. */
function idMaker(operations: readonly Operation[]): (declared: string) => string {
  const declaredIds = new Set(operations.map(({ route }) => (route.contract as Contract | undefined)?.operationId));
  const used = new Set<string>();
  return (declared) => {
    let id = declared;
    for (let count = 2; used.has(id) || (id !== declared && declaredIds.has(id)); count++) id = `${declared}${count}`;
    used.add(id);
    return id;
  };
}

/** An OpenAPI 3.1 document of all the routes. Of two for one method and path, the first is described. */
export function openApi(routes: RouterFunction, info: OpenApiInfo): OpenApiDocument {
  const schemas = new SchemaWriter();
  const paths: Record<string, Record<string, object>> = {};
  const templateByShape = new Map<string, string>();
  const operations = routesOf(routes).flatMap(operationsOf);
  const uniqueId = idMaker(operations);
  for (const operation of operations) {
    const shape = operation.template.replace(/\{[^}]+\}/g, '{}');
    const shown = templateByShape.get(shape) ?? operation.template;
    const method = operation.method.toLowerCase();
    templateByShape.set(shape, shown);
    if (paths[shown]?.[method]) continue;
    const described = describeOperation(operation, shown, schemas);
    if (described.operationId) described.operationId = uniqueId(described.operationId as string);
    paths[shown] = { ...paths[shown], [method]: described };
  }
  return { openapi: '3.1.0', info, paths, components: { schemas: { Problem: PROBLEM, ...schemas.components } } };
}

/** Serves the document of `routes` at `GET /openapi.json`. It is made on the first request. */
export function openApiRoute(routes: RouterFunction, info: OpenApiInfo): RouterFunction {
  let document: object | undefined;
  const describeApi = ({ contextPath }: ServerRequest): ServerResponse => {
    document ??= openApi(routes, info);
    const servers = contextPath ? [{ url: contextPath }] : undefined;
    return ServerResponse.ok()
      .contentType('application/json')
      .bodyValue({ ...document, servers });
  };
  return route(GET('/openapi.json'), describeApi);
}
