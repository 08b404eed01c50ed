import { HttpError } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';
import type { Filter } from '../routing/index.ts';

function unauthorized(detail: string, challenge: string): HttpError {
  return new HttpError(401, detail, { code: 'SLUICE_UNAUTHORIZED', headers: { 'www-authenticate': challenge } });
}

/** Lets through only requests with `Authorization: Bearer` and one of these tokens. Two allow for changing it. */
export function bearerToken(...tokens: readonly [string, ...string[]]): Filter {
  if (tokens.length === 0 || !tokens.every((token) => typeof token === 'string' && /^[!-~]+$/.test(token))) {
    throw new SluiceError('SLUICE_INVALID_ARGUMENT', 'A bearer token must be visible ASCII characters, without spaces');
  }
  const { createHash, timingSafeEqual } = process.getBuiltinModule('node:crypto');
  // Digests have one length, so the comparison shows nothing of the token's.
  const digestOf = (token: string): Buffer => createHash('sha256').update(token).digest();
  const digests = tokens.map(digestOf);

  return (request, next) => {
    const offered = /^bearer +(\S+)$/i.exec(request.headers.get('authorization') ?? '')?.[1];
    if (offered === undefined) throw unauthorized('Send the header Authorization: Bearer, with the token', 'Bearer');
    const digest = digestOf(offered);
    if (digests.filter((known) => timingSafeEqual(known, digest)).length > 0) return next(request);
    throw unauthorized('The bearer token is not valid', 'Bearer error="invalid_token"');
  };
}
