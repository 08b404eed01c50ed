import { argon2 } from './argon2.ts';
import { aspNet } from './aspnet.ts';
import { bcrypt } from './bcrypt.ts';
import { django } from './django.ts';
import { type Format, HashFault, malformed, type Recipe } from './format.ts';
import { passlib } from './passlib.ts';
import { spring } from './spring.ts';
import { wordpress } from './wordpress.ts';

export interface StoredHash {
  readonly format: string;
  readonly recipe: Recipe;
}

const FORMATS: readonly Format[] = [bcrypt, ...argon2, ...spring, ...django, ...passlib, ...wordpress, ...aspNet];

function unsupportedKind(text: string): string | undefined {
  const kinds: readonly (readonly [RegExp, string])[] = [
    [/^\$(1|apr1)\$/, 'md5crypt'],
    [/^\$[56]\$/, 'SHA-crypt'],
    [/^\$(y|gy|7)\$/, 'yescrypt, or scrypt as crypt(3) writes it'],
    [/^U?\$S\$/, "Drupal's"],
    [/^\$H\$/, "phpBB's"],
    [/^\$(pbkdf2[\w-]*|scrypt)\$/, "passlib's PBKDF2 or scrypt"],
    [/^(pbkdf2|scrypt):/, "Werkzeug's"],
    [/^(pbkdf2_sha1|scrypt|sha1|md5|crypt)\$/, "Django's pbkdf2_sha1, scrypt, sha1, md5 or crypt"],
    [/^!/, 'the mark of an account with no password; send null to /verify in its place'],
    [/^\{noop\}/i, "Spring Security's {noop}, which is no hash; give the password to /hash"],
    [/^\{[\w@.-]+\}/, 'a Spring Security or LDAP id other than bcrypt, pbkdf2, scrypt and argon2'],
    [/^([\da-f]{32}|[\da-f]{40}|[\da-f]{64}|[\da-f]{128})$/i, 'a bare MD5 or SHA digest'],
  ];
  return kinds.find(([pattern]) => pattern.test(text))?.[1];
}

/** Reads a hash as a database keeps it, padded or not. Throws a HashFault. */
export function parseHash(stored: string): StoredHash {
  const text = stored.trim();
  const format = FORMATS.find(({ begins }) => begins.test(text));
  if (format) return { format: format.name, recipe: format.parse(text.replace(format.begins, '')) };
  const kind = unsupportedKind(text);
  if (kind) throw new HashFault(`Unsupported hash: ${kind}`);
  throw malformed('it is in no known format; a bcrypt hash begins with $2a$, $2b$ or $2y$');
}
