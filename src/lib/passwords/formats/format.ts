import { SluiceError } from '../../reactive/index.ts';

/** The digest that is applied before bcrypt, so that bcrypt's length limit does not cut the password. */
export type Prehash = 'sha256-hex' | 'sha256-base64' | 'salted-sha256' | 'wordpress';

/** How a system changed the typed password before it hashed it. */
export type Spelling = 'trimmed' | 'wordpress' | 'phpbb' | 'nfkc';

export const DIGEST_BYTES = { md5: 16, sha1: 20, sha224: 28, sha256: 32, sha384: 48, sha512: 64 } as const;
export type Digest = keyof typeof DIGEST_BYTES;

/** The digits of crypt(3) and phpass. */
export const CRYPT_DIGITS = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

/** A salt and the key that the right password gives, in base64. */
interface Keyed {
  readonly salt: string;
  readonly key: string;
}

/** The algorithm and parameters of a stored hash, whatever its format. It is plain data, so it can be sent to a thread. */
export type Recipe = Algorithm & { readonly spelling?: Spelling };

type Algorithm =
  | { readonly kind: 'bcrypt'; readonly cost: number; readonly text: string; readonly prehash?: Prehash }
  | ({
      readonly kind: 'pbkdf2';
      readonly digest: Digest;
      readonly iterations: number;
      /** The key may also come from the SHA-3 function of the same size. */
      readonly orSha3?: boolean;
    } & Keyed)
  | ({
      readonly kind: 'scrypt';
      readonly n: number;
      readonly r: number;
      readonly p: number;
      /** Firebase's stored key is the signer key, encrypted with the output of scrypt. */
      readonly signerKey?: string;
    } & Keyed)
  | ({ readonly kind: 'digest'; readonly digest: Digest; readonly saltGoes: 'before' | 'after' } & Keyed)
  | ({
      readonly kind: 'argon2';
      readonly variant: 'd' | 'i' | 'id';
      readonly version: 16 | 19;
      readonly kibibytes: number;
      readonly passes: number;
      readonly lanes: number;
    } & Keyed)
  | {
      readonly kind: 'phpass';
      readonly digest: 'md5' | 'sha512';
      readonly cost: number;
      readonly salt: string;
      readonly checksum: string;
    }
  | { readonly kind: 'phpass-bcrypt'; readonly cost: number; readonly salt: string; readonly inner: Recipe }
  | { readonly kind: 'md5crypt'; readonly magic: string; readonly salt: string; readonly checksum: string }
  | {
      readonly kind: 'shacrypt';
      readonly digest: 'sha256' | 'sha512';
      readonly rounds: number;
      readonly salt: string;
      readonly checksum: string;
    }
  | ({ readonly kind: 'wrapped'; readonly inner: Recipe } & BareDigest);

/** An old system's digest of `prefix + password + suffix`. */
export interface BareDigest {
  readonly digest: 'md5' | 'sha1' | 'sha256' | 'sha512';
  readonly prefix: string;
  readonly suffix: string;
}

/** One system's text format for a hash. */
export interface Format {
  /** The format's label in the metrics. */
  readonly name: string;
  /** Matches the prefix that identifies the format. */
  readonly begins: RegExp;
  /** Parses the text after the prefix. Throws an UnusableHashError. */
  parse(rest: string): Recipe;
}

/** A stored hash cannot be checked. The message names the cause, and quotes nothing of the hash. */
export class UnusableHashError extends SluiceError {
  /** @internal */
  constructor(
    /** The kind of fault, which is also a label in the metrics. */
    readonly reason: 'malformed' | 'cut_short' | 'unsupported' | 'too_costly' | 'unknown_pepper' | 'damaged',
    message: string,
    /** The hash's format, as far as it could be told. */
    readonly format: string = 'unknown',
  ) {
    super('SLUICE_UNUSABLE_HASH', message);
  }
}

export const malformed = (why: string): UnusableHashError =>
  new UnusableHashError('malformed', `Malformed hash: ${why}`);

export const unsupported = (what: string, format?: string): UnusableHashError =>
  new UnusableHashError('unsupported', `Unsupported hash: ${what}`, format);

export const cutShort = (what: string): UnusableHashError =>
  new UnusableHashError('cut_short', `Malformed hash: it is cut short, as by a column that is too narrow: ${what}`);

/** Runs `read`, and adds the format's name to any UnusableHashError that it throws. */
export function inFormat<T>(format: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof UnusableHashError ? Object.assign(error, { format }) : error;
  }
}

export function checkLength(name: string, text: string, length: number): void {
  const rule = `${name} has ${length} characters`;
  if (text.length < length) throw cutShort(`${rule}, and this has fewer`);
  if (text.length > length) throw malformed(`${rule}, and this has more`);
}

/** The fields between `$` signs, of which the last is the key. */
export function fieldsOf(text: string, count: number): string[] {
  const fields = text.split('$');
  if (fields.length < count) throw cutShort('it ends before its key');
  if (fields.length > count) throw malformed('it has too many fields');
  return fields;
}

/** A list such as `m=19456,t=2,p=1`. */
export const parametersOf = (list: string): ReadonlyMap<string, string> =>
  new Map(list.split(',').map((pair) => pair.split('=') as [string, string]));

export function bytesOf(name: string, base64: string): Buffer {
  if (!/^[A-Za-z\d+/]*={0,2}$/.test(base64)) throw malformed(`its ${name} is not base64`);
  return Buffer.from(base64, 'base64');
}

/** For formats that do not state their key's length. A key under 16 bytes, or not a multiple of 4 bytes, has been cut. */
export function wholeKey(base64: string): string {
  const key = bytesOf('key', base64);
  const isWhole = key.length >= 16 && key.length % 4 === 0 && key.toString('base64').startsWith(base64);
  if (!isWhole) throw cutShort('its key is not whole');
  return base64;
}

export function wholeNumber(name: string, text: string | undefined, least = 1): number {
  if (text !== undefined && /^\d{1,10}$/.test(text) && Number(text) >= least) return Number(text);
  throw malformed(`its ${name} must be a whole number of at least ${least}`);
}

export function checkScrypt(n: number, r: number, p: number): void {
  if (n < 2 || !Number.isInteger(Math.log2(n)) || p < 1 || Math.log2(n) >= 16 * r)
    throw malformed('its scrypt parameters are not valid');
}

export function keyFromHex(hex: string, bytes: number): string {
  checkLength('its key', hex, bytes * 2);
  if (!/^[\da-f]+$/i.test(hex)) throw malformed('expected hexadecimal digits');
  return Buffer.from(hex, 'hex').toString('base64');
}

/** For formats that use the salt's text as its bytes, without decoding it. */
export const saltFromText = (salt: string): string => Buffer.from(salt).toString('base64');
