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

export const NO_VALUES: Values = new Map();

// Records outlive releases. A new format takes a new number, and `decode` must still read version 1.
const VERSION = 1;

function encodeValues(values: Values): string {
  return `{${[...values].map(([name, json]) => `${JSON.stringify(name)}:${json}`).join(',')}}`;
}

export function encode({ created, values }: SessionRecord): string {
  return `{"version":${VERSION},"created":${created},"values":${encodeValues(values)}}`;
}

/** A record that was read from a store. Most requests only read a value once, so `values` is built on first use. */
export class StoredRecord implements SessionRecord {
  private texts: Values | undefined = undefined;

  constructor(
    readonly text: string,
    readonly created: number,
    /** The parsed values. A value is set to `undefined` when it is given away, because its new owner may change it. */
    private readonly parsed: Record<string, unknown>,
  ) {}

  get values(): Values {
    this.texts ??= new Map(
      Object.entries(JSON.parse(this.text).values).map(([name, value]) => [name, JSON.stringify(value)]),
    );
    return this.texts;
  }

  /** Gives a value that no other caller has. */
  copyOf(name: string): unknown {
    if (!Object.hasOwn(this.parsed, name)) return undefined;
    const value = this.parsed[name];
    this.parsed[name] = undefined;
    return value === undefined ? copyOf(this.values, name) : value;
  }
}

export function copyOf(values: Values, name: string): unknown {
  const json = values.get(name);
  return json === undefined ? undefined : JSON.parse(json);
}

/** Gives `undefined` for text that is damaged, or in a later release's format. */
export function decode(text: string): StoredRecord | undefined {
  try {
    const { version, created, values } = JSON.parse(text);
    const isReadable = version === VERSION && Number.isFinite(created) && typeof values === 'object' && values !== null;
    return isReadable ? new StoredRecord(text, created, values) : undefined;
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
