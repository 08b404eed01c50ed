import type { Filter, RouterFunction } from '../../lib/index.ts';
import { bearerJwt, oidcSignIn } from '../../lib/oidc/index.ts';
import { redisStore, sessions } from '../../lib/session/index.ts';
import type { Settings } from './settings.ts';

export interface Access {
  guard(routes: RouterFunction): RouterFunction;
  close(): unknown;
}

/** With no issuer everything is open. With one, browsers sign in, and programs bring a token for `OIDC_AUDIENCE`. */
export function access(settings: Settings): Access {
  const {
    OIDC_ISSUER: issuer,
    OIDC_CLIENT_ID: clientId = '',
    OIDC_AUDIENCE: audience,
    PUBLIC_URL: baseUrl = '',
  } = settings;
  if (issuer === undefined) return { guard: (routes) => routes, close(): void {} };

  const { origin, protocol } = new URL(baseUrl);
  const store = settings.REDIS_URL === undefined ? undefined : redisStore(settings.REDIS_URL);
  const signIn = oidcSignIn({ issuer, clientId, clientSecret: settings.OIDC_CLIENT_SECRET, baseUrl });
  const token = audience === undefined ? undefined : bearerJwt({ issuer, audience });
  const identified: Filter = (request, next) =>
    (token && request.headers.has('authorization') ? token : signIn.required)(request, next);
  return {
    guard: (routes) =>
      signIn.routes
        .and(routes.filter(identified))
        .filter(sessions({ store, secure: protocol === 'https:', trustedOrigins: [origin] })),
    close: () => store?.close(),
  };
}
