import { type Authentication, authentication } from '../../lib/contract/index.ts';
import type { RouterFunction } from '../../lib/index.ts';
import { bearerJwt, oidcSignIn, type Principal } from '../../lib/oidc/index.ts';
import { redisStore, sessions } from '../../lib/session/index.ts';
import type { Settings } from './settings.ts';

export interface Access {
  readonly auth?: Authentication<Principal>;
  guard(page: RouterFunction, api: RouterFunction): RouterFunction;
  close(): unknown;
}

/** With no issuer, every route is open. With an issuer, browsers sign in, and programs bring a token for `OIDC_AUDIENCE`. */
export function access(settings: Settings): Access {
  const { OIDC_ISSUER: issuer, OIDC_CLIENT_ID: clientId = '', OIDC_AUDIENCE: audience } = settings;
  if (issuer === undefined) return { guard: (page, api) => page.and(api), close(): void {} };

  const baseUrl = new URL(settings.PUBLIC_URL ?? '');
  const secure = baseUrl.protocol === 'https:';
  const store =
    settings.REDIS_URL === undefined ? undefined : redisStore(settings.REDIS_URL, { prefix: 'sluice:session:' });
  const signIn = oidcSignIn({ issuer, clientId, clientSecret: settings.OIDC_CLIENT_SECRET, baseUrl });
  const name = secure ? '__Host-session' : 'session';
  const withSession = sessions({ store, secure, trustedOrigins: [baseUrl.origin] });
  const browser = authentication({ type: 'apiKey', in: 'cookie', name }, signIn.required);
  const program = audience && authentication({ type: 'http', scheme: 'bearer' }, bearerJwt({ issuer, audience }));
  return {
    auth: program ? program.or(browser) : browser,
    guard: (page, api) => signIn.routes.and(page.filter(signIn.required)).and(api).filter(withSession),
    close: () => store?.close(),
  };
}
