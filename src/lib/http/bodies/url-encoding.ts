import { badRequest } from '../http-error.ts';
import { decodeText } from './charset.ts';
import { tooManyParts } from './limits.ts';

/**
 * The fields of a query or form, with all the values for each name. It is a Map, so a name such as `__proto__` is safe.
 */
export type Fields = ReadonlyMap<string, readonly string[]>;

function brokenEscape(where: string): Error {
  return badRequest(
    'SLUICE_BROKEN_ESCAPE',
    `The ${where} has a broken percent escape; encode text as UTF-8, and % itself as %25`,
  );
}

export function percentDecode(text: string, where: string): string {
  if (!text.includes('%')) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    throw brokenEscape(where);
  }
}

function parseFields(encoded: string, decode: (piece: string) => string, mostFields: number): Fields {
  const text = encoded.includes('+') ? encoded.replace(/\+/g, ' ') : encoded;
  const fields = new Map<string, string[]>();
  let count = 0;
  // `split` would create all the fields before the limit could be checked.
  for (let start = 0, end = 0; start < text.length; start = end + 1) {
    end = text.indexOf('&', start);
    if (end < 0) end = text.length;
    if (end === start) continue;
    if (++count > mostFields) throw tooManyParts(mostFields);
    const field = text.slice(start, end);
    const equals = field.indexOf('=');
    const name = decode(equals < 0 ? field : field.slice(0, equals));
    const value = equals < 0 ? '' : decode(field.slice(equals + 1));
    const values = fields.get(name);
    if (values) values.push(value);
    else fields.set(name, [value]);
  }
  return fields;
}

const LONE_PERCENT = /%(?![\da-f]{2})/gi;

/** A `%` that begins no escape stands for itself, as it does in a browser. */
function escapeLonePercent(text: string): string {
  return text.includes('%') && text.search(LONE_PERCENT) >= 0 ? text.replace(LONE_PERCENT, '%25') : text;
}

function decodeLeniently(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
  }
}

/** Parses a query as `URLSearchParams` does. The size limit of a request's head bounds the number of fields. */
export function parseQuery(query: string): Fields {
  return parseFields(query, decodeLeniently, Infinity);
}

/**
 * Parses a URL-encoded form. Escapes are bytes in the declared charset, except in a UTF-16 body, where they are UTF-8.
 */
export function parseForm(bytes: Uint8Array, charset: string | undefined, mostFields: number): Fields {
  const isLegacy = charset !== undefined && !/^utf/i.test(charset);
  const decode = (piece: string): string => {
    if (!isLegacy) return percentDecode(escapeLonePercent(piece), 'form');
    // Multi-byte charsets escape only some bytes of a character, so each run of ASCII is decoded as a whole.
    return piece.replace(/[ -~]+/g, (run) =>
      run.includes('%') ? decodeText(Buffer.from(unescape(escapeLonePercent(run)), 'latin1'), charset) : run,
    );
  };
  const text = decodeText(bytes, charset);
  let end = text.length;
  while (text[end - 1] === '\n' || text[end - 1] === '\r') end--;
  return parseFields(text.slice(0, end), decode, mostFields);
}

/** Escapes the characters that a URL may not contain, and keeps existing escapes. */
export function escapeUrl(url: string): string {
  return url.replace(/[^!#-;=?-[\]_a-z~]+/g, (run) => encodeURI(run.toWellFormed()));
}

/**
 * Routes do not resolve `..`. A server that gets the path and resolves it could serve a path that another route guards.
 */
export function refuseDotSegments(path: string): void {
  if (/(^|[/\\])\.\.?([/\\;]|$)/.test(percentDecode(path, 'path')))
    throw badRequest('SLUICE_INVALID_PATH', 'The path must not have . or .. segments');
}
