import {
  bytesOf,
  checkLength,
  cutShort,
  DIGEST_BYTES,
  type Digest,
  type Format,
  malformed,
  type Recipe,
} from './format.ts';
import { digestSuffix, parsePbkdf2, SHA_DIGESTS } from './pbkdf2.ts';

const LEAST_SALT_BYTES = 4;

/** The digest of the password and the salt, and then the salt. */
function saltedSha(digest: Digest): Format['parse'] {
  return (text) => {
    const [bytes, keyEnd] = [bytesOf('text', text), DIGEST_BYTES[digest]];
    if (text.length % 4 !== 0 || bytes.length < keyEnd + LEAST_SALT_BYTES) throw cutShort('its salt is not whole');
    const [key, salt] = [bytes.toString('base64', 0, keyEnd), bytes.toString('base64', keyEnd)];
    return { kind: 'digest', digest, saltGoes: 'after', salt, key };
  };
}

/** 389 Directory Server writes the iterations in 32 bits, 64 bytes of salt and 256 of key. */
function packedPbkdf2(text: string): Recipe {
  checkLength("389 Directory Server's PBKDF2", text, 432);
  const bytes = bytesOf('text', text);
  const iterations = bytes.readUInt32BE(0);
  if (iterations < 1) throw malformed('its iteration count is 0');
  const [salt, key] = [bytes.toString('base64', 4, 68), bytes.toString('base64', 68)];
  return { kind: 'pbkdf2', digest: 'sha256', iterations, salt, key };
}

export const ldap: readonly Format[] = [
  ...SHA_DIGESTS.flatMap((digest) => [
    {
      name: `ldap_salted_${digest}`,
      begins: new RegExp(`^\\{s${digest === 'sha1' ? 'sha' : digest}\\}`, 'i'),
      parse: saltedSha(digest),
    },
    {
      name: `ldap_pbkdf2_${digest}`,
      // Spring Security's {pbkdf2} has only hex after it.
      begins: new RegExp(`^\\{pbkdf2${digestSuffix(digest)}\\}(?=\\d+\\$)`, 'i'),
      parse: parsePbkdf2(digest),
    },
  ]),
  { name: 'ldap_pbkdf2_sha256', begins: /^\{pbkdf2_sha256\}/i, parse: packedPbkdf2 },
];
