import { challenge, HttpError } from '../http/index.ts';
import { invalidArgument, Mono } from '../reactive/index.ts';
import { checking, type Guard, type ServerRequest } from '../routing/index.ts';

/** Tokens are padded to a multiple of this length, so that the time of a comparison does not reveal their length. */
const PADDING = 256;

function unauthorized(detail: string, parameters?: Record<string, string>): HttpError {
  return new HttpError(401, detail, {
    code: 'SLUICE_UNAUTHORIZED',
    headers: { 'www-authenticate': challenge('Bearer', parameters) },
  });
}

/** Returns a constant-time search, which gives the index of the offered token or -1. */
function tokenSearch(tokens: readonly string[]): (offered: string) => number {
  const { timingSafeEqual } = process.getBuiltinModule('node:crypto');
  const width = Math.ceil((Math.max(...tokens.map(({ length }) => length)) + 1) / PADDING) * PADDING;
  // No token contains a space, so the padding also marks the token's end.
  const known = tokens.map((token) => Buffer.from(token.padEnd(width)));
  const candidate = Buffer.alloc(width);
  return (offered) => {
    Uint8Array.prototype.fill.call(candidate, 0x20);
    // `write` drops the characters that do not fit, and a truncated token must not match.
    const isWhole = candidate.write(offered) === offered.length;
    let found = -1;
    for (let index = known.length - 1; index >= 0; index--)
      if (timingSafeEqual(known[index] as Buffer, candidate)) found = index;
    return isWhole ? found : -1;
  };
}

/**
 * Admits only requests that have `Authorization: Bearer` with one of these tokens. To rotate a token without failed
 * calls, pass both the old and the new token. In a contract's `authentication`, the caller has the `index` of the token
 * that was sent.
 */
export function bearerToken(...tokens: readonly [string, ...string[]]): Guard<{ readonly index: number }> {
  if (tokens.length === 0 || !tokens.every((token) => typeof token === 'string' && /^[!-~]+$/.test(token))) {
    throw invalidArgument('A bearer token must be visible ASCII characters, without spaces');
  }
  const search = tokenSearch(tokens);
  const indexOf = (request: ServerRequest): number | undefined => {
    const offered = /^bearer +(\S+)$/i.exec(request.headers.find('authorization') ?? '')?.[1];
    const index = offered === undefined ? undefined : search(offered);
    if (index === -1) throw unauthorized('The bearer token is not valid', { error: 'invalid_token' });
    return index;
  };
  const refuse = (): never => {
    throw unauthorized('Send the header Authorization: Bearer, with the token');
  };
  const identify = (request: ServerRequest): Mono<{ readonly index: number } | undefined> =>
    Mono.fromCallable(() => {
      const index = indexOf(request);
      return index === undefined ? undefined : { index };
    });
  const filter = checking((request) => (indexOf(request) === undefined ? refuse() : undefined));
  return Object.assign(filter, { identify, refuse, scopes: [] });
}
