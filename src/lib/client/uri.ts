import { escapeUrl } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';

/** What can stand in a path or query. */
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
  return encodeURIComponent(String(value).toWellFormed());
}

/** Fills a template in. Each value stays one piece of text, which can neither add a segment nor climb out of one. */
export function expand(template: string, variables: Readonly<Record<string, UriValue>> = {}): string {
  if (PLAIN.test(template)) return template;
  const queryStart = template.includes('?') ? template.indexOf('?') : template.length;
  const filled = template.replace(/\{([^{}]*)\}/g, (whole, name: string, at: number) => {
    const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
    if (value === undefined || value === null) throw invalid(`${template} needs a value for ${whole}`);
    const encoded = encodeValue(value);
    if (at < queryStart && /^\.{0,2}$/.test(encoded)) throw invalid(`${whole} in ${template} cannot be empty, . or ..`);
    return encoded;
  });
  return PLAIN.test(filled) ? filled : escapeUrl(filled.split('#', 1)[0] as string);
}

export function joinQueries(first: string, second: string): string {
  return first && second ? `${first}&${second}` : first || second;
}

/** Puts a reference below the base. A whole URL is for a client with no base, or must have the base's origin. */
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
