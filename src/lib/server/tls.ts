import { SluiceError } from '../reactive/index.ts';
import type { TlsOptions } from './engine.ts';

interface Credentials {
  readonly cert: Buffer;
  readonly key: Buffer;
  readonly passphrase?: string;
}

/** Reads the certificate and key, and checks that they match. uWS would give a vague error, or listen without them. */
export async function loadCredentials({ certFile, keyFile, passphrase }: TlsOptions): Promise<Credentials> {
  const [{ readFile }, { createSecureContext }, { createPrivateKey, X509Certificate }] = await Promise.all([
    import('node:fs/promises'),
    import('node:tls'),
    import('node:crypto'),
  ]);
  try {
    const credentials = {
      cert: await readFile(certFile),
      key: await readFile(keyFile),
      ...(passphrase === undefined ? {} : { passphrase }),
    };
    if (credentials.cert.length === 0 || credentials.key.length === 0) throw new Error('a file is empty');
    createSecureContext(credentials);
    // `createSecureContext` compares only keys of the same type, so it accepts an RSA certificate with any EC key.
    if (!new X509Certificate(credentials.cert).checkPrivateKey(createPrivateKey(credentials)))
      throw new Error('the key is not that of the certificate');
    return credentials;
  } catch (cause) {
    const message = `TLS cannot use the certificate ${certFile} with the key ${keyFile}: ${(cause as Error).message}`;
    throw new SluiceError('SLUICE_BAD_TLS', message, { cause });
  }
}
