import { HttpError } from '../http/index.ts';
import { invalidArgument } from '../reactive/index.ts';
import { checkMillis, checkUrl, isSecure } from './options.ts';

export interface ProviderOptions {
  /** The provider's URL, as in its tokens' `iss`. It must be https, except on loopback. */
  readonly issuer: string | URL;
  /** The timeout for each call to the provider, in milliseconds. 5,000 by default. */
  readonly timeout?: number | undefined;
  /** How many milliseconds this server's clock may differ from the provider's clock. 5,000 by default. */
  readonly clockTolerance?: number | undefined;
}

/** The checked options, and the function that makes every call to the provider. */
export interface Provider {
  readonly issuer: string;
  readonly toleranceSeconds: number;
  /** Gives a whole response below 500, or fails with `providerUnavailable`. It follows no redirect. */
  readonly fetch: (url: string, init?: object) => Promise<Response>;
}

const MAX_RESPONSE_BYTES = 2 ** 20;

/** The status is 503, because a 401 would make clients discard valid tokens. The reason is logged, and not sent. */
export function providerUnavailable(reason: string, cause?: unknown): HttpError {
  return new HttpError(503, 'The identity provider is not available; try again shortly', {
    code: 'SLUICE_PROVIDER_UNAVAILABLE',
    headers: { 'retry-after': '5' },
    cause: new Error(reason, cause === undefined ? undefined : { cause }),
  });
}

async function buffered(response: Response): Promise<Response> {
  if (response.body === null) return response;
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body) {
    size += chunk.length;
    if (size > MAX_RESPONSE_BYTES) throw new Error(`The response is over ${MAX_RESPONSE_BYTES} bytes`);
    chunks.push(chunk);
  }
  return new Response(Buffer.concat(chunks), response);
}

export function providerOf(options: ProviderOptions): Provider {
  const issuer = checkUrl('issuer', options.issuer);
  if (!isSecure(new URL(issuer))) throw invalidArgument('issuer must be an https URL; plain http is for loopback only');
  const timeout = checkMillis('timeout', options.timeout ?? 5000, 1);
  return {
    issuer,
    toleranceSeconds: checkMillis('clockTolerance', options.clockTolerance ?? 5000) / 1000,
    async fetch(url, init) {
      const response = await fetch(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(timeout) })
        .then(buffered)
        .catch((cause) => Promise.reject(providerUnavailable(`The call to ${url} failed`, cause)));
      if (response.status < 500 && response.status !== 429) return response;
      throw providerUnavailable(`${url} answered ${response.status}`);
    },
  };
}
