import { checkOptions, SluiceError } from '../../reactive/index.ts';
import { GET, type RouterFunction, route, routesOf, type ServerRequest, ServerResponse } from '../../routing/index.ts';
import { isSchema, type JsonSchema } from '../../schema/index.ts';
import type { AnySchema, Contract } from '../contract.ts';
import type { SecurityScheme } from '../security-scheme.ts';
import { type DocumentParts, describeOperation } from './describe-operation.ts';
import { SchemaWriter } from './json-schema.ts';
import { type Operation, operationsOf } from './operations.ts';
import { PROBLEM } from './refusals.ts';
import { SecurityWriter } from './security-writer.ts';

/** The `info` of an OpenAPI document. */
export interface OpenApiInfo {
  /** The name of the API, which documentation pages show as their heading. */
  readonly title: string;
  /** The version of your API, and not of OpenAPI. */
  readonly version: string;
  /** An introduction, in Markdown. */
  readonly description?: string | undefined;
  /** The licence of the API, with its SPDX identifier or its URL. */
  readonly license?: { readonly name: string; readonly identifier?: string; readonly url?: string } | undefined;
}

/** Adds information to the OpenAPI document that the routes do not contain. */
export interface OpenApiOptions {
  /** Named schemas. Each schema appears once under `components`, and is referenced wherever it is used. */
  readonly schemas?: Readonly<Record<string, AnySchema>> | undefined;
  /** The schema of the JSON body that the app's error handlers send instead of an RFC 9457 problem. */
  readonly error?: AnySchema | undefined;
  /**
   * The URLs where the API is served, such as `[{ url: '/' }]`. If a request has a context path, `openApiRoute` lists
   * that path instead.
   */
  readonly servers?: readonly { readonly url: string; readonly description?: string }[] | undefined;
}

/** An OpenAPI 3.1 document, ready for `JSON.stringify`. */
export interface OpenApiDocument {
  /** The version of the OpenAPI specification that the document follows. */
  readonly openapi: '3.1.0';
  /** The `info` that was passed to `openApi`, with the API's title and version. */
  readonly info: OpenApiInfo;
  /** The `servers` from the options. */
  readonly servers?: OpenApiOptions['servers'];
  /** Always empty, which means that an operation without its own `security` needs no authentication. */
  readonly security: readonly object[];
  /** The operations, by path template and then by method in lower case. */
  readonly paths: Readonly<Record<string, Readonly<Record<string, object>>>>;
  /** The named schemas and the security schemes that operations refer to. */
  readonly components: {
    readonly schemas: Readonly<Record<string, JsonSchema>>;
    readonly securitySchemes?: Readonly<Record<string, SecurityScheme>>;
  };
}

function checkDocumentOptions(options: OpenApiOptions): void {
  checkOptions('openApi', options, ['schemas', 'error', 'servers']);
  const { schemas = {}, error } = options;
  for (const [name, schema] of Object.entries(schemas)) {
    const problem = !/^[A-Za-z\d][\w.-]*$/.test(name)
      ? 'needs a name of letters, digits, dots, dashes and underscores'
      : !isSchema(schema)
        ? 'is no Standard Schema'
        : name === 'Problem' && !error && "has the name of Sluice's own errors; rename it, or give it as error too";
    if (problem) throw new SluiceError('SLUICE_INVALID_CONTRACT', `The schema ${JSON.stringify(name)} ${problem}`);
  }
}

function documentPartsOf({ schemas: named = {}, error }: OpenApiOptions): DocumentParts {
  const schemas = new SchemaWriter(named, error ? {} : { Problem: PROBLEM });
  const errorContent = error
    ? { 'application/json': { schema: schemas.write(error) } }
    : { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };
  return { schemas, security: new SecurityWriter(), errorContent };
}

/**
 * Makes operation ids unique, because one endpoint can be served under two nests. A repeated id gets a number, and the
 * result never equals an id that another contract declares.
 */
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

/**
 * Creates an OpenAPI 3.1 document for all the routes. If two routes have the same method and path, the document
 * describes the first route.
 *
 * - A Zod or ArkType schema with an `id` in its metadata, and an alias of an ArkType scope, is a component of that
 *   name. A slash becomes a dash. A different schema with the same name gets a number, as in `Book2`. Zod throws if one
 *   schema contains both.
 * - The shared parts of a very large schema become components too.
 * - The document describes each schema's input. It omits regular expressions with flags, and checks that follow a
 *   transformation.
 * - A JSON Schema validator may disagree with the server about URLs, dates, the length of emoji, and arrays sent in
 *   place of objects.
 *
 * Each operation lists its `security`, and the errors that Sluice may send (400, 401, 403, 413 and 415) as RFC 9457
 * problems. If your `errorHandlers` send another shape, pass its schema as `error`.
 */
export function openApi(routes: RouterFunction, info: OpenApiInfo, options: OpenApiOptions = {}): OpenApiDocument {
  checkDocumentOptions(options);
  const [shared, { servers }] = [documentPartsOf(options), options];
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
    const described = describeOperation(operation, shown, shared);
    if (described.operationId) described.operationId = uniqueId(described.operationId as string);
    paths[shown] = { ...paths[shown], [method]: described };
  }
  const securitySchemes = shared.security.components;
  const components = {
    schemas: shared.schemas.components,
    ...(Object.keys(securitySchemes).length > 0 && { securitySchemes }),
  };
  return { openapi: '3.1.0', info, ...(servers && { servers }), security: [], paths, components };
}

/** Serves the OpenAPI document for `routes` at `GET /openapi.json`. The document is created on the first request. */
export function openApiRoute(routes: RouterFunction, info: OpenApiInfo, options: OpenApiOptions = {}): RouterFunction {
  checkDocumentOptions(options);
  let document: object | undefined;
  const describeApi = ({ contextPath }: ServerRequest): ServerResponse => {
    document ??= openApi(routes, info, options);
    const servers = contextPath ? [{ url: contextPath }] : options.servers;
    return ServerResponse.ok()
      .contentType('application/json')
      .bodyValue({ ...document, servers });
  };
  return route(GET('/openapi.json'), describeApi);
}
