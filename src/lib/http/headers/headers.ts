import { isCredential, MASK } from '../../logging/index.ts';
import { SluiceError } from '../../reactive/index.ts';
import { memoized } from '../../support/index.ts';

/** Headers as an object or as name-value pairs. In an object, an array sends the header once for each element. */
export type HeadersInput =
  Readonly<Record<string, string | number | readonly string[] | undefined>> | Iterable<readonly [string, string]>;

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what must never reach the wire
const CONTROL = /[\0-\x08\x0a-\x1f\x7f]/;

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

const checkName = memoized((name: string): string => {
  if (typeof name === 'string' && isToken(name)) return name.toLowerCase();
  throw new SluiceError('SLUICE_INVALID_HEADER', `${JSON.stringify(name)} is not a valid header name`);
});

function checkValue(name: string, value: string | number): string {
  if (typeof value === 'number') return String(value);
  if (typeof value === 'string' && !CONTROL.test(value)) return value;
  throw new SluiceError(
    'SLUICE_INVALID_HEADER',
    `The value of ${name} must be text without line breaks or control characters`,
  );
}

/** Whether a response header from the application is sent. The engine writes the excluded headers itself. */
export function isPassedOn(name: string): boolean {
  return name !== 'content-length' && name !== 'transfer-encoding' && name !== 'date' && name !== 'connection';
}

function lineOf(name: string, value: string): string {
  return isPassedOn(name) ? `\r\n${name}: ${value}` : '';
}

/**
 * An immutable list of headers with case-insensitive names. Names and values are validated when they are added, which
 * prevents response splitting.
 */
export class HttpHeaders implements Iterable<[string, string]> {
  static readonly #empty = new HttpHeaders([]);
  #lines: string | undefined;
  /** The last result of `concat` with these headers as its argument. Filters repeat the same call for most requests. */
  #lastSum: { readonly base: HttpHeaders; readonly sum: HttpHeaders } | undefined;

  /** @internal `fields` alternates lower-case names and values, and is trusted. */
  constructor(
    /** @internal */ readonly fields: readonly string[] = [],
    lines?: string,
    /** @internal The values of `Set-Cookie` that get `Secure` if the request came over HTTPS. */
    readonly securableCookies?: readonly string[],
  ) {
    this.#lines = lines;
  }

  /**
   * @internal The header lines that follow a status line. They are built once, and reused by copies that add headers.
   */
  get lines(): string {
    this.#lines ??= this.fields
      .map((field, index, all) => (index % 2 ? lineOf(all[index - 1] as string, field) : ''))
      .join('');
    return this.#lines;
  }

  /** Creates headers from a validated copy of the input. A header whose value is `undefined` is omitted. */
  static of(input?: HeadersInput): HttpHeaders {
    if (input === undefined) return HttpHeaders.#empty;
    if (input instanceof HttpHeaders) return input;
    const fields: string[] = [];
    for (const [name, value] of Symbol.iterator in input ? input : Object.entries(input)) {
      if (value === undefined) continue;
      for (const each of Array.isArray(value) ? value : [value]) fields.push(checkName(name), checkValue(name, each));
    }
    return new HttpHeaders(fields);
  }

  /**
   * Returns the header's value, or `undefined` if there is no such header. The values of a repeated header are joined.
   * `Set-Cookie` values cannot be joined safely, so read them with `getAll`.
   */
  get(name: string): string | undefined {
    return this.find(name.toLowerCase())?.toWellFormed();
  }

  /** Returns each value of a repeated header separately, in order. Use this method to read `Set-Cookie`. */
  getAll(name: string): string[] {
    const wanted = name.toLowerCase();
    return this.fields
      .filter((_, index) => index % 2 === 1 && this.fields[index - 1] === wanted)
      .map((value) => value.toWellFormed());
  }

  /** Returns whether the header is present, even with an empty value. */
  has(name: string): boolean {
    return this.find(name.toLowerCase()) !== undefined;
  }

  /** Returns a copy with this value added. The header's existing values are kept. */
  append(name: string, value: string | number): HttpHeaders {
    const field = checkName(name);
    const text = checkValue(name, value);
    return new HttpHeaders([...this.fields, field, text], this.lines + lineOf(field, text), this.securableCookies);
  }

  /** Returns a copy in which this value replaces the header's existing values. */
  set(name: string, value: string | number): HttpHeaders {
    return this.setChecked(checkName(name), checkValue(name, value));
  }

  /** @internal Like `set`, but without validation. The name must be in lower case, and the value must be valid. */
  setChecked(name: string, value: string): HttpHeaders {
    const { fields, lines } = this.find(name) === undefined ? this : this.delete(name);
    const all = new Array<string>(fields.length + 2);
    for (let index = 0; index < fields.length; index++) all[index] = fields[index] as string;
    all[fields.length] = name;
    all[fields.length + 1] = value;
    return new HttpHeaders(all, lines + lineOf(name, value), this.securableCookies);
  }

  /** Returns a copy without the named headers. */
  delete(...names: readonly string[]): HttpHeaders {
    if (!names.some((name) => this.has(name))) return this;
    const unwanted = new Set(names.map((name) => name.toLowerCase()));
    return this.only((name) => !unwanted.has(name));
  }

  /** @internal A copy with the lines whose names pass the test. */
  only(test: (name: string) => boolean): HttpHeaders {
    const fields = this.fields.filter((_, index) => test(this.fields[index - (index % 2)] as string));
    return new HttpHeaders(fields, undefined, this.securableCookies);
  }

  /** Returns a copy with the headers of `other` added at the end. Existing values are kept. */
  concat(other: HeadersInput): HttpHeaders {
    const added = HttpHeaders.of(other);
    if (this.fields.length === 0) return added;
    if (added.fields.length === 0) return this;
    if (added.#lastSum?.base === this) return added.#lastSum.sum;
    const cookies = added.securableCookies?.concat(this.securableCookies ?? []) ?? this.securableCookies;
    const sum = new HttpHeaders(this.fields.concat(added.fields), this.lines + added.lines, cookies);
    added.#lastSum = { base: this, sum };
    return sum;
  }

  /** Returns a copy with the headers of `other`, which replace any existing headers of the same names. */
  overriddenBy(other: HeadersInput): HttpHeaders {
    const added = HttpHeaders.of(other);
    return this.delete(...[...added].map(([name]) => name)).concat(added);
  }

  /** @internal A copy with each header of `defaults` that is not already present. */
  withDefaults(defaults: HttpHeaders): HttpHeaders {
    const { fields } = defaults;
    for (let index = 0; index < fields.length; index += 2) {
      if (this.find(fields[index] as string) !== undefined)
        return this.concat(defaults.only((name) => this.find(name) === undefined));
    }
    return this.concat(defaults);
  }

  /** Yields a `[name, value]` pair for each header line, in order. The names are in lower case. */
  *[Symbol.iterator](): Iterator<[string, string]> {
    for (let index = 0; index < this.fields.length; index += 2) {
      yield [this.fields[index] as string, (this.fields[index + 1] as string).toWellFormed()];
    }
  }

  /** Returns the headers as an object with credentials masked, so that any logger can write them safely. */
  toJSON(): Record<string, string> {
    const all = Object.fromEntries([...this].map(([name]) => [name, this.get(name) as string]));
    for (const name of Object.keys(all)) if (isCredential(all, name)) all[name] = MASK;
    return all;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return this.toJSON();
  }

  /** @internal Like `get`, but the name must be in lower case, and lone surrogates are kept. */
  find(name: string): string | undefined {
    const { fields } = this;
    let found: string | undefined;
    for (let index = 0; index < fields.length; index += 2) {
      const field = fields[index] as string;
      // Comparing the lengths first usually avoids the slower comparison of newly created strings.
      if (field.length !== name.length || field !== name) continue;
      const value = fields[index + 1];
      found = found === undefined ? value : `${found}${name === 'cookie' ? ';' : ','} ${value}`;
    }
    return found;
  }
}

/** The Content-Length: `undefined` if there is none, and NaN unless it is one whole number of up to 15 digits. */
export function contentLength(headers: HttpHeaders): number | undefined {
  const text = headers.find('content-length');
  if (text === undefined) return undefined;
  let length = text.length === 0 || text.length > 15 ? Number.NaN : 0;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - 48;
    length = digit >= 0 && digit <= 9 ? length * 10 + digit : Number.NaN;
  }
  return length;
}

/** Whether a request's headers announce a body. */
export function hasBody(headers: HttpHeaders): boolean {
  return (contentLength(headers) ?? 0) !== 0 || headers.find('transfer-encoding') !== undefined;
}

/** Splits at each `separator` outside double quotes, and trims the pieces. */
export function splitUnquoted(text: string, separator: ',' | ';'): string[] {
  const pieces: string[] = [];
  let start = 0;
  let quoted = false;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') quoted = !quoted;
    else if (quoted && character === '\\') index++;
    else if (!quoted && character === separator) {
      pieces.push(text.slice(start, index).trim());
      start = index + 1;
    }
  }
  pieces.push(text.slice(start).trim());
  return pieces;
}

/** Reads `name=value` pieces. Names are lower-cased, values unquoted, and the first of a name wins. */
export function parseParameters(pieces: readonly string[]): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const piece of pieces) {
    const equals = piece.indexOf('=');
    if (equals < 1) continue;
    const name = piece.slice(0, equals).trim().toLowerCase();
    const value = piece.slice(equals + 1).trim();
    const isQuoted = value.length > 1 && value.startsWith('"') && value.endsWith('"');
    if (!parameters.has(name)) parameters.set(name, isQuoted ? value.slice(1, -1).replace(/\\(.)/g, '$1') : value);
  }
  return parameters;
}

/** Whether a comma-separated header such as `Connection` lists `token`, which must be in lower case. */
export function listsToken(header: string | undefined, token: string): boolean {
  return header !== undefined && splitUnquoted(header.toLowerCase(), ',').includes(token);
}
