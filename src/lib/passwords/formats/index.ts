import { argon2 } from './argon2.ts';
import { aspNet } from './aspnet.ts';
import { bcrypt } from './bcrypt.ts';
import { crypt } from './crypt.ts';
import { django } from './django.ts';
import { type Format, inFormat, malformed, type Recipe, unsupported } from './format.ts';
import { ldap } from './ldap.ts';
import { magento } from './magento.ts';
import { passlib } from './passlib.ts';
import { pbkdf2 } from './pbkdf2.ts';
import { phpass } from './phpass.ts';
import { scrypt } from './scrypt.ts';
import { spring } from './spring.ts';
import { werkzeug } from './werkzeug.ts';
import { wrapped } from './wrapped.ts';

export interface StoredHash {
  readonly format: string;
  readonly recipe: Recipe;
}

const LONGEST_HASH = 16 * 1024;

/** The first match counts, so LDAP's {PBKDF2} comes before Spring's, and Magento's bcrypt before the plain one. */
const FORMATS: readonly Format[] = [
  ...ldap,
  ...magento,
  ...spring,
  bcrypt,
  ...argon2,
  wrapped,
  ...crypt,
  ...django,
  ...passlib,
  ...werkzeug,
  ...phpass,
  ...pbkdf2,
  ...scrypt,
];

const TO_WRAP = 'give it to /wrap, with the name of its digest and any salt';

const UNSUPPORTED: readonly (readonly [pattern: RegExp, format: string, description: string])[] = [
  [/^([\da-f]{32}|[\da-f]{40}|[\da-f]{64}|[\da-f]{128})$/i, 'bare_digest', `a bare MD5 or SHA digest; ${TO_WRAP}`],
  [/^([\da-f]{56}|[\da-f]{96})$/i, 'bare_digest', 'a bare SHA-224 or SHA-384 digest, which cannot be wrapped'],
  [/^sha(224|256|384|512)\$/i, 'werkzeug_hmac', "an old Werkzeug's HMAC, which cannot be wrapped"],
  [
    /^(md5|sha1)\$/i,
    'salted_digest',
    `a salted digest. If Django made it, take out the hex, and ${TO_WRAP}. If Werkzeug made it, it is an HMAC, which cannot be wrapped`,
  ],
  [
    /^[\da-f]{32}:[\da-f]{128}$/i,
    'salt_and_key',
    'a salt and a key of scrypt or PBKDF2, with no parameters. If better-auth made it, put $better-auth$ before it. It cannot be wrapped',
  ],
  [
    /^[\da-f]{32,128}:[^:]*(:\d[\d_]*){2,}$/i,
    'magento_chain',
    "Magento's hash of an older hash, which cannot be wrapped",
  ],
  [
    /^[\da-f]{16,128}:/i,
    'hex_pair',
    'hex and a colon. It may be a digest and its salt, as from Joomla or Magento 1, or a salt and a key of scrypt or PBKDF2. Find out which program made it, and keep the whole value until then',
  ],
  [
    /^(\$(f_|firebase-?|fire-)scrypt\$|(?!AQAAAA)[\w+/-]{86}==($|[$:|]))/,
    'firebase_scrypt',
    "Firebase's scrypt, or another 64 bytes of bare base64. Write Firebase's as $firescrypt$ or $fbscrypt$, with the project's parameters",
  ],
  [/^\$(y|gy|7)\$/, 'yescrypt', 'yescrypt, or scrypt as crypt(3) writes it'],
  [/^\*[\dA-F]{40}$/, 'mysql', "MySQL's PASSWORD()"],
  [/^(crypt\$|_[./\dA-Za-z]{19}$|[./\dA-Za-z]{12}[.26AEIMQUYcgkosw]$)/, 'des_crypt', 'DES crypt'],
  [/^\$(3|NT)\$/, 'nt_hash', "Windows's NT hash"],
  [/^!/, 'no_password', 'the mark of an account with no password; send null to /verify in its place'],
  [/^\{noop\}/i, 'plain_text', "Spring Security's {noop}, which is no hash; give the password to /hash"],
  [/^\{[\w@.-]+\}/, 'unknown', 'a Spring Security or LDAP id that is not one of the known formats'],
  [/^\$[a-z][\w-]{2,30}[$,]/, 'unknown', 'the name between its first two $ signs is not one of the known formats'],
];

/** A column may pad with spaces, and libsodium pads with NULs. */
export function unpadded(stored: string): string {
  let end = stored.length;
  while (end > 0 && /[\s\0]/.test(stored.charAt(end - 1))) end--;
  return stored.slice(0, end).trimStart();
}

/** Parses a stored hash, which may be padded. Throws an UnusableHashError. */
export function parseHash(stored: string): StoredHash {
  // LDAP puts {CRYPT} before whatever crypt(3) wrote.
  const text = unpadded(stored).replace(/^\{crypt\}/i, '');
  if (text.length > LONGEST_HASH) throw malformed(`it has more than ${LONGEST_HASH} characters`);
  const among = (formats: readonly Format[]): Format | undefined => formats.find(({ begins }) => begins.test(text));
  const marked = among(FORMATS);
  const [, name, description] = (marked ? undefined : UNSUPPORTED.find(([pattern]) => pattern.test(text))) ?? [];
  if (description) throw unsupported(description, name);
  // ASP.NET's hashes have no prefix, so they are tried last.
  const format = marked ?? among(aspNet);
  if (!format) throw malformed('it is in no known format; a bcrypt hash begins with $2a$, $2b$ or $2y$');
  return { format: format.name, recipe: inFormat(format.name, () => format.parse(text.replace(format.begins, ''))) };
}
