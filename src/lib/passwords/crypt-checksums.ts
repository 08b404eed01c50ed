// The checksums of crypt(3)'s MD5 and SHA schemes, and of phpass. Each reads the whole password in every round.
import { createHash, hash } from 'node:crypto';
import { CRYPT_DIGITS } from './formats/format.ts';

/** A longer password matches nothing. WordPress has this limit too. */
const LONGEST = 4096;
/** SHA-crypt also hashes the password once for each of its bytes. libxcrypt accepts half of this length. */
const LONGEST_FOR_SHA = 1024;

const NOTHING = Buffer.alloc(0);

const digestOf = (name: string, ...parts: readonly Buffer[]): Buffer => hash(name, Buffer.concat(parts), 'buffer');

/** Encodes bytes as crypt(3) digits of six bits each, with the lowest bits first. */
function digitsOf(bytes: Iterable<number>): string {
  const all = [...bytes];
  const number = all.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  return Array.from(
    { length: Math.ceil((all.length * 8) / 6) },
    (_, place) => CRYPT_DIGITS[Number((number >> BigInt(6 * place)) & 63n)],
  ).join('');
}

function stretched(name: string, start: Buffer, secret: Buffer, salt: Buffer, rounds: number): Buffer {
  let digest = start;
  for (let round = 0; round < rounds; round++) {
    const [first, last] = round % 2 === 1 ? [secret, digest] : [digest, secret];
    digest = digestOf(name, first, round % 3 === 0 ? NOTHING : salt, round % 7 === 0 ? NOTHING : secret, last);
  }
  return digest;
}

/** Lists `one` or `zero` for each bit of `length`, with the lowest bit first. */
const byBits = (length: number, one: Buffer, zero: Buffer): Buffer[] =>
  length === 0 ? [] : [length % 2 === 1 ? one : zero, ...byBits(length >> 1, one, zero)];

/** The order in which each scheme writes its digest's bytes. */
const ORDERS = {
  md5: [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11],
  sha256: [
    ...Array.from({ length: 10 }, (_, group) => [20, 10, 0].map((step) => (group * 21 + step) % 30)).flat(),
    30,
    31,
  ],
  sha512: [...Array.from({ length: 21 }, (_, group) => [42, 21, 0].map((step) => (group * 22 + step) % 63)).flat(), 63],
};

const written = (name: keyof typeof ORDERS, digest: Buffer): string =>
  digitsOf(ORDERS[name].map((at) => digest[at] as number));

export function md5cryptChecksum(password: string, magic: string, saltText: string): string {
  const [secret, salt] = [Buffer.from(password), Buffer.from(saltText)];
  if (secret.length > LONGEST) return '';
  const filler = Buffer.alloc(secret.length, digestOf('md5', secret, salt, secret));
  const start = digestOf(
    'md5',
    secret,
    Buffer.from(magic),
    salt,
    filler,
    ...byBits(secret.length, Buffer.of(0), secret.subarray(0, 1)),
  );
  return written('md5', stretched('md5', start, secret, salt, 1000));
}

export function shaCryptChecksum(
  password: string,
  name: 'sha256' | 'sha512',
  saltText: string,
  rounds: number,
): string {
  const [secret, salt] = [Buffer.from(password), Buffer.from(saltText)];
  if (secret.length > LONGEST_FOR_SHA) return '';
  const other = digestOf(name, secret, salt, secret);
  const start = digestOf(
    name,
    secret,
    salt,
    Buffer.alloc(secret.length, other),
    ...byBits(secret.length, other, secret),
  );
  const standIn = (bytes: Buffer, times: number): Buffer =>
    Buffer.alloc(bytes.length, digestOf(name, ...Array(times).fill(bytes)));
  return written(
    name,
    stretched(name, start, standIn(secret, secret.length), standIn(salt, 16 + (start[0] as number)), rounds),
  );
}

/** Drupal uses SHA-512, and keeps only the first 43 digits. */
export function phpassChecksum(password: string, name: 'md5' | 'sha512', salt: string, cost: number): string {
  const secret = Buffer.from(password);
  if (secret.length > LONGEST) return '';
  let digest = createHash(name).update(salt).update(secret).digest();
  for (let round = 2 ** cost; round > 0; round--) digest = createHash(name).update(digest).update(secret).digest();
  return digitsOf(digest).slice(0, 43);
}
