import type { ServerRequest } from '../routing/index.ts';

/** A browser adds these kinds of `Authorization` by itself, as it adds cookies. */
const AUTOMATIC_AUTHORIZATION = /^(basic|digest|negotiate|ntlm) /i;

function isCrossSite({ headers }: ServerRequest): boolean {
  const site = headers.get('sec-fetch-site');
  if (site !== undefined) return site.toLowerCase() === 'cross-site';
  const origin = headers.get('origin');
  return origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === headers.get('host')?.toLowerCase());
}

/**
 * Whether another site's page sent this request with the user's credentials. Such a page can put guesses into the
 * request, and learn a secret in the response from how well each guess compresses (the BREACH attack).
 */
export function mayProbeSecrets(request: ServerRequest): boolean {
  const { headers } = request;
  return (
    (headers.has('cookie') || AUTOMATIC_AUTHORIZATION.test(headers.get('authorization') ?? '')) && isCrossSite(request)
  );
}
