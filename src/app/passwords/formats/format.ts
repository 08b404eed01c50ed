/** What is done to a password before bcrypt, so that all of it counts. */
export type Prehash = 'sha256-hex' | 'sha256-base64' | 'salted-sha256' | 'wordpress';

/** A salt and the key that the right password gives, in base64. */
interface Keyed {
  readonly salt: string;
  readonly key: string;
}

/** How to check a password, whichever system wrote that down. It is plain data, which can go to a thread. */
export type Recipe =
  | { readonly kind: 'bcrypt'; readonly cost: number; readonly text: string; readonly prehash?: Prehash }
  | ({ readonly kind: 'pbkdf2'; readonly digest: 'sha1' | 'sha256' | 'sha512'; readonly iterations: number } & Keyed)
  | ({ readonly kind: 'scrypt'; readonly n: number; readonly r: number; readonly p: number } & Keyed)
  | ({
      readonly kind: 'argon2';
      readonly variant: 'i' | 'id';
      readonly version: 16 | 19;
      readonly kibibytes: number;
      readonly passes: number;
      readonly lanes: number;
    } & Keyed)
  | { readonly kind: 'phpass'; readonly cost: number; readonly salt: string; readonly checksum: string };

/** One system's way to write a hash down. */
export interface Format {
  /** Its label in the metrics. */
  readonly name: string;
  /** Tells it from the others. */
  readonly begins: RegExp;
  /** Takes what follows `begins`. Throws a HashFault. */
  parse(rest: string): Recipe;
}

/** Why a stored hash cannot be checked. Its message quotes nothing of the hash. */
export class HashFault extends Error {}

export function malformed(why: string): HashFault {
  return new HashFault(`Malformed hash: ${why}`);
}

export function cutShort(what: string): HashFault {
  return malformed(`it is cut short, as by a column that is too narrow: ${what}`);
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

export function bytesOf(name: string, base64: string): Buffer {
  if (!/^[A-Za-z\d+/]*={0,2}$/.test(base64)) throw malformed(`its ${name} is not base64`);
  return Buffer.from(base64, 'base64');
}

/** For formats that do not state their key's length. Nobody makes a key that is short or ends within a word. */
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
