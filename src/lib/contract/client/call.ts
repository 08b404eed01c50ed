// Turns the input of a call into a request. Both clients send what this file makes.
import { expand, multipartBody } from '../../client/index.ts';
import { stringifyJson } from '../../http/index.ts';
import { SluiceError } from '../../reactive/index.ts';
import { holdsBigint, shapeOf } from '../../schema/index.ts';
import { type Contract, isBytes, isForm, isStream, schemaOf, takesFiles } from '../contract.ts';
import { type Credential, credentialField } from '../security-scheme.ts';
import { flatFields, joinedTexts, jsonOf } from './fields.ts';
import { acceptOf } from './reading.ts';
import type { Callable, ClientOptions } from './types.ts';

export interface Input extends ClientOptions {
  readonly path?: Readonly<Record<string, unknown>>;
  readonly query?: Readonly<Record<string, unknown>>;
  readonly headers?: Readonly<Record<string, unknown>>;
  readonly body?: unknown;
}

/** `whole` is a text, bytes or a Blob. The others are sources, of values for a codec or of chunks. */
export type Payload = { readonly type?: string | undefined } & (
  | { readonly whole: unknown }
  | { readonly elements: unknown; readonly hasBigint: boolean; readonly type: string }
  | { readonly chunks: unknown }
);

export interface Call {
  /** The path and the query, percent-encoded. */
  readonly target: string;
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly payload: Payload | undefined;
}

/** A `{*rest}` becomes a variable for each of its segments, so that each is encoded and none can be `..`. */
function expandRest(template: string, given: Input['path'] = {}): [string, Record<string, string>] {
  const sent = Object.entries(given).filter(([, value]) => value !== undefined && value !== null);
  const path = Object.fromEntries(sent.map(([name, value]) => [name, joinedTexts(value).join(',')]));
  const variables = { ...path };
  const expanded = template.replace(/\/\{\*([^}]+)\}/, (whole, name: string) => {
    if (path[name] === undefined) return whole;
    const segments = String(path[name]).replace(/^\//, '').split('/');
    Object.assign(variables, Object.fromEntries(segments.map((segment, index) => [`*${index}`, segment])));
    return path[name] === '' ? '' : segments.map((segment, index) => (segment === '' ? '/' : `/{*${index}}`)).join('');
  });
  return [expanded, variables];
}

type Fields = Readonly<Record<string, readonly (string | Blob)[]>>;

const pairsOf = (fields: Fields): [string, string | Blob][] =>
  Object.entries(fields).flatMap(([name, values]) => values.map((value): [string, string | Blob] => [name, value]));

const urlEncoded = (fields: Fields): URLSearchParams => new URLSearchParams(pairsOf(fields) as [string, string][]);

function payloadOf(body: Contract['body'], given: unknown): Payload | undefined {
  if (body === undefined || given === undefined) return undefined;
  if (isBytes(body)) {
    const isWhole = typeof given === 'string' || given instanceof Uint8Array || given instanceof Blob;
    const [only, other] = body.byteTypes.filter((type) => !type.includes('*'));
    // A browser guesses a file's type from its name, so that type counts only if the contract offers a choice.
    const hasChoice = other !== undefined || body.byteTypes.some((type) => type.includes('*'));
    const type = (hasChoice && given instanceof Blob && given.type) || only;
    return isWhole ? { type, whole: given } : { type, chunks: given };
  }
  const shape = shapeOf(schemaOf(body));
  if (isStream(body))
    return { type: body.mediaTypes?.[0] ?? 'application/x-ndjson', elements: given, hasBigint: holdsBigint(shape) };
  if (isForm(body)) {
    const form = flatFields(given as Record<string, unknown>, takesFiles(body));
    if (takesFiles(body)) return { whole: multipartBody(pairsOf(form)) };
    return { type: 'application/x-www-form-urlencoded', whole: String(urlEncoded(form)) };
  }
  if (shape.kind === 'file') return { whole: given };
  return { type: 'application/json', whole: holdsBigint(shape) ? jsonOf(given) : stringifyJson(given) };
}

/** If the endpoint has several security schemes, the credential is sent as the first one says. */
export function encodeCall({ template, contract }: Callable, input: Input, credential: Credential | undefined): Call {
  const query = urlEncoded(flatFields(input.query ?? {}, false));
  const headers = Object.entries(input.headers ?? {}).flatMap(([name, value]) =>
    joinedTexts(value).map((text) => [name, text] as const),
  );
  const scheme = contract.auth?.authenticators[0]?.scheme;
  const field = scheme && credential ? credentialField(scheme, credential) : undefined;
  if (field?.in === 'query') query.append(field.name, field.value);
  else if (field) headers.push([field.name, field.value]);
  const [payload, accept] = [payloadOf(contract.body, input.body), acceptOf(contract)];
  const isSet = (wanted: string): boolean => headers.some(([name]) => name.toLowerCase() === wanted);
  if (payload?.type && !isSet('content-type')) headers.push(['content-type', payload.type]);
  if (accept && !isSet('accept')) headers.push(['accept', accept]);
  const search = String(query);
  return { target: expand(...expandRest(template, input.path)) + (search && `?${search}`), headers, payload };
}

/** Makes a method for each endpoint. */
export function methodsFor<Methods>(
  endpoints: Readonly<Record<string, Callable>>,
  methodFor: (name: string, endpoint: Callable) => unknown,
): Methods {
  const methods = Object.entries(endpoints).map(([name, endpoint]) => {
    if (!/[*?]/.test(endpoint.template.replace(/\{[^}]*\}/g, ''))) return [name, methodFor(name, endpoint)];
    throw new SluiceError(
      'SLUICE_INVALID_CONTRACT',
      `${name} has a wildcard in ${endpoint.template}, which a client cannot fill in; give it a name`,
    );
  });
  return Object.fromEntries(methods);
}
