import { escapeUrl } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';
import { memoized } from '../support/index.ts';

/** A value for a path variable or a query parameter. */
export type UriValue = string | number | boolean | bigint;

type NamesIn<Template extends string> = Template extends `${string}{${infer Name}}${infer Rest}`
  ? Name | NamesIn<Rest>
  : never;

/** The variables that a template needs, if it needs any. */
export type UriVariables<Template extends string> = string extends Template
  ? [variables?: Readonly<Record<string, UriValue>>]
  : [NamesIn<Template>] extends [never]
    ? []
    : [variables: Readonly<Record<NamesIn<Template>, UriValue>>];

/** Where a client's requests go. `path` has no final slash. */
export interface Base {
  readonly origin: string;
  readonly path: string;
  readonly query: string;
}

/** A reference with nothing to fill in or escape. */
const PLAIN = /^[\w/.-]*$/;

function invalid(message: string): SluiceError {
  return new SluiceError('SLUICE_INVALID_URI', message);
}

export function parseBase(url: string | URL): Base {
  const parsed = URL.canParse(String(url)) ? new URL(url) : undefined;
  if (parsed?.protocol !== 'http:' && parsed?.protocol !== 'https:')
    throw invalid('A URL must begin with http:// or https:// and a host');
  if (parsed.username || parsed.password) throw invalid('Put credentials in an Authorization header, not in the URL');
  return { origin: parsed.origin, path: parsed.pathname.replace(/\/$/, ''), query: parsed.search.slice(1) };
}

export function encodeValue(value: UriValue): string {
  return Number.isSafeInteger(value) ? String(value) : encodeURIComponent(String(value).toWellFormed());
}

interface Template {
  /** The text before the first variable. */
  readonly start: string;
  readonly variables: readonly { readonly name: string; readonly isInPath: boolean; readonly after: string }[];
}

const parseTemplate = memoized((text): Template => {
  const [start = '', ...rest] = text.split(/\{([^{}]*)\}/);
  const variables = [];
  let isInPath = !start.includes('?');
  for (let index = 0; index < rest.length; index += 2) {
    const [name, after] = rest.slice(index, index + 2) as [string, string];
    variables.push({ name, isInPath, after });
    isInPath &&= !after.includes('?');
  }
  return { start, variables };
});

/** Fills in a template. Values are percent-encoded, so a value can neither add a path segment nor act as `..`. */
export function expand(text: string, values: Readonly<Record<string, UriValue>> = {}): string {
  const filled = text.includes('{') ? fill(text, values) : text;
  return PLAIN.test(filled) ? filled : escapeUrl(filled.split('#', 1)[0] as string);
}

function fill(text: string, values: Readonly<Record<string, UriValue>>): string {
  const { start, variables } = parseTemplate(text);
  let filled = start;
  for (const { name, isInPath, after } of variables) {
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (value === undefined || value === null) throw invalid(`${text} needs a value for {${name}}`);
    const encoded = encodeValue(value);
    if (isInPath && (encoded === '' || encoded === '.' || encoded === '..'))
      throw invalid(`{${name}} in ${text} cannot be empty, . or ..`);
    filled += encoded + after;
  }
  return filled;
}

export function joinQueries(first: string, second: string): string {
  return first && second ? `${first}&${second}` : first || second;
}

/** Appends a path to the base URL. A full URL is allowed only without a base, or with the base's origin. */
export function resolve(
  base: Base | undefined,
  reference: string,
  extraQuery: string,
): { origin: string; target: string } {
  if (/^https?:\/\//i.test(reference)) {
    const { origin, query } = parseBase(reference);
    if (base && base.origin !== origin)
      throw invalid(`This client's headers are meant for ${base.origin}; make another for ${origin}`);
    return resolve({ origin, path: '', query }, new URL(reference).pathname, extraQuery);
  }
  if (base === undefined) throw invalid('This client has no base URL, so uri() needs a whole one');
  const mark = reference.includes('?') ? reference.indexOf('?') : reference.length;
  const path = reference.slice(0, mark);
  const query = joinQueries(joinQueries(base.query, reference.slice(mark + 1)), extraQuery);
  const whole = base.path + (path === '' || path.startsWith('/') ? path : `/${path}`);
  return { origin: base.origin, target: (whole || '/') + (query && `?${query}`) };
}
