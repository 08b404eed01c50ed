import {
  bytesOf,
  cutShort,
  DIGEST_BYTES,
  type Digest,
  type Format,
  fieldsOf,
  malformed,
  parametersOf,
  wholeKey,
  wholeNumber,
} from './format.ts';

/** A shorter key would let wrong passwords in by chance. */
const LEAST_KEY_BYTES = 8;

/** A key may have any length. It is whole if its stated length, its padding or its size shows that it is. */
function checkKey(base64: string, digest: Digest, statedLength: string | undefined): void {
  const key = bytesOf('key', base64);
  const stated = statedLength === undefined ? 0 : wholeNumber('l', statedLength);
  // Keycloak counts in bits, and Kratos accepts a key that is longer than the stated length.
  const isAsStated = stated === key.length || stated === key.length * 8;
  if (!key.toString('base64').startsWith(base64) || (key.length < stated && !isAsStated))
    throw cutShort('its key is not whole');
  if (!isAsStated && !base64.endsWith('=') && key.length < DIGEST_BYTES[digest]) wholeKey(base64);
  if (key.length < LEAST_KEY_BYTES) throw malformed(`its key has fewer than ${LEAST_KEY_BYTES} bytes`);
}

/** `iterations$salt$key` or `i=iterations,l=length$salt$key`, in base64 that may have a dot for the plus. */
export function parsePbkdf2(digest: Digest): Format['parse'] {
  return (text) => {
    const [settings = '', salt = '', key = ''] = fieldsOf(text.replaceAll('.', '+'), 3);
    const parameters = parametersOf(settings.includes('=') ? settings : `i=${settings}`);
    checkKey(key, digest, parameters.get('l'));
    bytesOf('salt', salt);
    return { kind: 'pbkdf2', digest, iterations: wholeNumber('iteration count', parameters.get('i')), salt, key };
  };
}

export const SHA_DIGESTS = ['sha1', 'sha224', 'sha256', 'sha384', 'sha512'] as const;

/** The name of the hash function after `pbkdf2`, as a pattern. SHA-1 may go unnamed. */
export const digestSuffix = (digest: Digest): string => (digest === 'sha1' ? '(-sha1)?' : `-${digest}`);

/** A PHC string names its parameters, and passlib writes only the count. */
export const pbkdf2: readonly Format[] = SHA_DIGESTS.flatMap((digest) => {
  const [mark, parse] = [`^\\$pbkdf2${digestSuffix(digest)}\\$`, parsePbkdf2(digest)];
  // Kratos means SHA-3 by sha224 and sha384, and the others mean SHA-2. Nothing in the hash tells which.
  const orSha3 = digest === 'sha224' || digest === 'sha384';
  return [
    { name: `pbkdf2_${digest}`, begins: new RegExp(`${mark}(?=[il]=)`), parse: (text) => ({ ...parse(text), orSha3 }) },
    { name: `passlib_pbkdf2_${digest}`, begins: new RegExp(mark), parse },
  ];
});
