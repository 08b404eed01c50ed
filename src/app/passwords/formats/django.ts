import { parseArgon2 } from './argon2.ts';
import { parseBcrypt } from './bcrypt.ts';
import { checkLength, type Format, fieldsOf, type Recipe, wholeKey, wholeNumber } from './format.ts';

/** `iterations$salt$key`. The salt is used as the text that it is. */
function pbkdf2(text: string): Recipe {
  const [iterations, salt = '', key = ''] = fieldsOf(text, 3);
  checkLength("the key of Django's PBKDF2", key, 44);
  return {
    kind: 'pbkdf2',
    digest: 'sha256',
    iterations: wholeNumber('iteration count', iterations),
    salt: Buffer.from(salt).toString('base64'),
    key: wholeKey(key),
  };
}

export const django: readonly Format[] = [
  { name: 'django_pbkdf2_sha256', begins: /^pbkdf2_sha256\$/, parse: pbkdf2 },
  { name: 'django_bcrypt', begins: /^bcrypt\$/, parse: parseBcrypt },
  { name: 'django_bcrypt_sha256', begins: /^bcrypt_sha256\$/, parse: (text) => parseBcrypt(text, 'sha256-hex') },
  { name: 'django_argon2', begins: /^argon2(?=\$)/, parse: parseArgon2 },
];
