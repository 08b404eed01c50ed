import { type HandlerFunction, ServerResponse } from '../../lib/index.ts';
import type { Settings } from '../settings.ts';
import type { Hasher } from './hasher.ts';
import { checkRequest, HashRequest } from './schemas.ts';

export function passwordHandlers(hasher: Hasher, settings: Settings): Record<'check' | 'hash', HandlerFunction> {
  const CheckRequest = checkRequest(settings.BCRYPT_MAX_COST);
  return {
    check: (request) =>
      request
        .bodyToMono(CheckRequest)
        .flatMap(({ raw, secured }) => hasher.run.matches(raw, secured))
        .map((matches) => ServerResponse.status(matches ? 200 : 417).build()),

    hash: (request) =>
      request
        .bodyToMono(HashRequest)
        .flatMap(({ raw }) => hasher.run.hash(raw, settings.BCRYPT_COST))
        .map((secured) => ServerResponse.ok().header('cache-control', 'no-store').bodyValue({ secured })),
  };
}
