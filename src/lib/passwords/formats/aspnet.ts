import { bytesOf, checkLength, cutShort, type Format, malformed, type Recipe, unsupported } from './format.ts';

const DIGESTS = ['sha1', 'sha256', 'sha512'] as const;
const HEADER_BYTES = 13;
/** ASP.NET itself accepts no shorter salt or key. */
const LEAST_BYTES = 16;

/** The byte 0, then 16 bytes of salt and 32 of key. */
function version2(text: string): Recipe {
  checkLength('a hash of ASP.NET Identity 2', text, 68);
  const bytes = bytesOf('text', text);
  if (bytes.length !== 49) throw malformed('a hash of ASP.NET Identity 2 has 49 bytes');
  return {
    kind: 'pbkdf2',
    digest: 'sha1',
    iterations: 1000,
    salt: bytes.toString('base64', 1, 17),
    key: bytes.toString('base64', 17),
  };
}

/** The byte 1; the hash function, the iterations and the salt's length in 32 bits each; the salt; and the key. */
function version3(text: string): Recipe {
  const bytes = bytesOf('text', text);
  const keyStart = bytes.length < HEADER_BYTES ? Infinity : HEADER_BYTES + bytes.readUInt32BE(9);
  const keyBytes = bytes.length - keyStart;
  if (text.length % 4 !== 0 || keyBytes < LEAST_BYTES || keyBytes % 4 !== 0) throw cutShort('its key is not whole');
  const [digest, iterations] = [DIGESTS[bytes.readUInt32BE(1)], bytes.readUInt32BE(5)];
  if (digest === undefined) throw unsupported('ASP.NET Identity 3 with an unknown hash function');
  if (iterations < 1 || keyStart < HEADER_BYTES + LEAST_BYTES)
    throw malformed('its iteration count or salt is too small');
  return {
    kind: 'pbkdf2',
    digest,
    iterations,
    salt: bytes.toString('base64', HEADER_BYTES, keyStart),
    key: bytes.toString('base64', keyStart),
  };
}

/** Both versions are bare base64, and their first byte identifies them. */
export const aspNet: readonly Format[] = [
  { name: 'aspnet_v3', begins: /^(?=AQAAAA)/, parse: version3 },
  { name: 'aspnet_v2', begins: /^(?=A[A-P][A-Za-z\d+/]{22})(?![\dA-F]+$)/, parse: version2 },
];
