import { SluiceError } from '../reactive/index.ts';

/** Each value is JSON text, so that changing an object from `get` does not change the session. */
export type Values = ReadonlyMap<string, string>;

/** What one request wrote; `undefined` is a deletion. */
export type Changes = ReadonlyMap<string, string | undefined>;

export interface SessionRecord {
  /** When the session got its id, in milliseconds since 1970. */
  readonly created: number;
  readonly values: Values;
}

// Records outlive releases. A new format takes a new number, and `decode` must still read version 1.
const VERSION = 1;

function encodeValues(values: Values): string {
  return `{${[...values].map(([name, json]) => `${JSON.stringify(name)}:${json}`).join(',')}}`;
}

export function encode({ created, values }: SessionRecord): string {
  return `{"version":${VERSION},"created":${created},"values":${encodeValues(values)}}`;
}

/** Gives `undefined` for text that is damaged, or in a later release's format. */
export function decode(text: string): SessionRecord | undefined {
  try {
    const { version, created, values } = JSON.parse(text);
    if (version !== VERSION || !Number.isFinite(created) || typeof values !== 'object') return undefined;
    return { created, values: new Map(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)])) };
  } catch {
    return undefined;
  }
}

export function applied(values: Values, changes: Changes): Values {
  const result = new Map(values);
  for (const [name, json] of changes) {
    if (json === undefined) result.delete(name);
    else result.set(name, json);
  }
  return result;
}

export function checkSize(values: Values, maxBytes: number): Values {
  const bytes = Buffer.byteLength(encodeValues(values));
  if (bytes <= maxBytes) return values;
  throw new SluiceError(
    'SLUICE_SESSION_TOO_LARGE',
    `The session would hold ${bytes} bytes, over its limit of ${maxBytes}; store less in it, or raise maxBytes`,
  );
}
