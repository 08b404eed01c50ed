import { parseArgon2 } from './argon2.ts';
import {
  bytesOf,
  checkLength,
  checkScrypt,
  type Format,
  fieldsOf,
  malformed,
  type Recipe,
  wholeKey,
} from './format.ts';

const KEY_BYTES = 32;

/** The salt and then the key, in hex. The parameters are not stored: the id in braces implies them. */
function pbkdf2(digest: 'sha1' | 'sha256', iterations: number, saltBytes: number): Format['parse'] {
  return (hex) => {
    checkLength("Spring's PBKDF2 under this id", hex, (saltBytes + KEY_BYTES) * 2);
    if (!/^[\da-f]+$/i.test(hex)) throw malformed('expected hexadecimal digits');
    const bytes = Buffer.from(hex, 'hex');
    const [salt, key] = [bytes.toString('base64', 0, saltBytes), bytes.toString('base64', saltBytes)];
    return { kind: 'pbkdf2', digest, iterations, salt, key };
  };
}

/** `$parameters$salt$key`, where the parameters are log2(N), r and p in one hexadecimal number. */
function scrypt(text: string): Recipe {
  const [before, hex = '', salt = '', key = ''] = fieldsOf(text, 4);
  const packed = before === '' && /^[\da-f]{5,6}$/i.test(hex) ? Number.parseInt(hex, 16) : 0;
  const [logN, r, p] = [packed >> 16, (packed >> 8) & 255, packed & 255];
  checkScrypt(2 ** logN, r, p);
  bytesOf('salt', salt);
  return { kind: 'scrypt', n: 2 ** logN, r, p, salt, key: wholeKey(key) };
}

const [pbkdf2Before58, pbkdf2Since58] = [pbkdf2('sha1', 185_000, 8), pbkdf2('sha256', 310_000, 16)];

export const spring: readonly Format[] = [
  // An application may keep the plain id for the newer parameters, and then only the hash's length tells them apart.
  { name: 'spring_pbkdf2_v5_8', begins: /^\{pbkdf2\}(?=.{81})/i, parse: pbkdf2Since58 },
  { name: 'spring_pbkdf2', begins: /^\{pbkdf2\}/i, parse: pbkdf2Before58 },
  { name: 'spring_pbkdf2_v5_8', begins: /^\{pbkdf2@SpringSecurity_v5_8\}/i, parse: pbkdf2Since58 },
  { name: 'spring_scrypt', begins: /^(\{scrypt(@SpringSecurity_v5_8)?\}|(?=\$[\da-f]{5,6}\$))/i, parse: scrypt },
  { name: 'spring_argon2', begins: /^\{argon2(@SpringSecurity_v5_8)?\}/i, parse: parseArgon2 },
];
