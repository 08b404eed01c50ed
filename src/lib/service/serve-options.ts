import type * as v from 'valibot';
import { SluiceError } from '../reactive/index.ts';
import type { ServeOptions } from '../server/index.ts';
import type { serviceSettings } from '../settings/index.ts';

export type CommonSettings = v.InferOutput<v.ObjectSchema<typeof serviceSettings, undefined>>;

/** Converts the common settings into options for `serve`. */
export function serveOptionsOf(settings: CommonSettings): ServeOptions {
  const { TLS_CERT_FILE: certFile, TLS_KEY_FILE: keyFile } = settings;
  if ((certFile === undefined) !== (keyFile === undefined))
    throw new SluiceError(
      'SLUICE_INVALID_SETTING',
      `Bad setting ${certFile ? 'TLS_KEY_FILE' : 'TLS_CERT_FILE'}: HTTPS needs both TLS_CERT_FILE and TLS_KEY_FILE`,
    );
  const { HTTP2: http2, KEEP_ALIVE_TIMEOUT_MS: keepAliveTimeout, TRUSTED_PROXIES: trustedProxies } = settings;
  return {
    host: settings.HOST,
    port: settings.PORT,
    engine: settings.HTTP_ENGINE,
    ...(http2 && { http2 }),
    ...(settings.HTTP2_RESETS_PER_SECOND && { http2ResetsPerSecond: settings.HTTP2_RESETS_PER_SECOND }),
    ...(keepAliveTimeout && { keepAliveTimeout }),
    ...(trustedProxies && { trustedProxies }),
    ...(certFile && keyFile && { tls: { certFile, keyFile } }),
  };
}
