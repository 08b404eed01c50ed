import { parseBcrypt } from './bcrypt.ts';
import { DIGEST_BYTES, type Format, keyFromHex, malformed, type Recipe, saltFromText, wholeNumber } from './format.ts';

/** `hex:salt:version`. */
function salted(digest: 'md5' | 'sha256'): Format['parse'] {
  return (text) => {
    const [hex = '', salt = ''] = text.split(':');
    const key = keyFromHex(hex, DIGEST_BYTES[digest]);
    return { kind: 'digest', digest, saltGoes: 'before', salt: saltFromText(salt), key };
  };
}

/** `hex:salt:3_keyBytes_passes_memoryBytes`. Version 2 stands for libsodium's interactive settings. */
function argon2(text: string): Recipe {
  const [hex = '', salt = '', version = ''] = text.split(':');
  const [, keyBytes = '32', passes = '2', memoryBytes = '67108864'] = version.split('_');
  if (salt === '') throw malformed('it has no salt');
  return {
    kind: 'argon2',
    variant: 'id',
    version: 19,
    kibibytes: Math.floor(wholeNumber('memory', memoryBytes, 8192) / 1024),
    passes: wholeNumber('count of passes', passes),
    lanes: 1,
    // Magento repeats or cuts the salt to the 16 bytes that libsodium takes.
    salt: Buffer.alloc(16, salt).toString('base64'),
    key: keyFromHex(hex, wholeNumber('key length', keyBytes, 16)),
  };
}

export const magento: readonly Format[] = [
  { name: 'magento_md5', begins: /^(?=[\da-f]{32}:[^:]*:0$)/, parse: salted('md5') },
  { name: 'magento_sha256', begins: /^(?=[\da-f]{64}:[^:]*:1$)/, parse: salted('sha256') },
  { name: 'magento_argon2', begins: /^(?=[\da-f]{64}:[^:]*:(2|3(_\d+){3})$)/, parse: argon2 },
  // The move from Magento 1 to 2 adds a version to every hash, although bcrypt needs none.
  { name: 'magento_bcrypt', begins: /^(?=\$2[^:]{58}::?\d$)/, parse: (text) => parseBcrypt(text.slice(0, 60)) },
];
