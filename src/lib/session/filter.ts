import { seemsHttps } from '../http/index.ts';
import { Context, Mono, type Single, SluiceError } from '../reactive/index.ts';
import { alsoTrustedOrigins, type Filter, refuseCrossOrigin, type ServerRequest } from '../routing/index.ts';
import { type SessionOptions, type Settings, settingsOf } from './options.ts';
import { repositoryOf } from './repository.ts';
import { RequestSession } from './request-session.ts';
import { type Cookie, withSession } from './response.ts';
import type { Session } from './session.ts';

const REQUEST_SESSION = Context.key<RequestSession>('session');

function cookieFor(request: ServerRequest, settings: Settings): Cookie {
  const secure = settings.secure ?? seemsHttps(request);
  // The prefix keeps a sibling subdomain, or a page on plain http, from planting a session of its own.
  return { name: settings.cookieName ?? (secure ? '__Host-session' : 'session'), secure };
}

/** A sign-out must count even if its handler then fails, or its client leaves. */
async function saveUnanswered(state: RequestSession, { logger }: ServerRequest): Promise<void> {
  if (state.close()) await state.save(false).catch((err) => logger.error({ err }, 'session not saved'));
}

/**
 * Gives each request a session. Refuses a cross-origin request with an unsafe method if it carries the session cookie,
 * or if it writes to a new session.
 *
 * A response that sets or clears the cookie gets `Cache-Control: no-store`, and loses headers such as
 * `CDN-Cache-Control`. Other responses that used the session get `Vary: Cookie`, and `Cache-Control: private` unless
 * you set `Cache-Control` yourself.
 *
 * The origin check allows an `Origin` in `trustedOrigins`, whose page still needs CORS to read the response. Otherwise
 * `Sec-Fetch-Site` must be `same-origin` or `none`. Without that header, the host and port of `Origin` must match
 * `Host`, and a secure cookie also requires https. A request with neither header is allowed, because it is not from a
 * browser.
 *
 * If the session ends or changes its id during a request, that request's changes are dropped. A request with an expired
 * id gets an empty session, and writing to that session replaces the browser's cookie.
 *
 * Changes are saved even if the handler fails or the client disconnects. If error responses must set the cookie, give
 * `sessions()` to `toHttpHandler`. A filter on a router cannot add cookies to errors.
 *
 * A damaged record or unknown version counts as no session, and is logged as `SLUICE_SESSION_UNREADABLE`.
 *
 * If saving conflicts with other requests 32 times in a row, the request gets 409.
 *
 * @example
 * ```ts
 * import { GET, route, ServerResponse } from 'sluice';
 * import { sessionOf, sessions } from 'sluice/session';
 *
 * route(GET('/cart'), async (request) => ServerResponse.ok().bodyValue((await sessionOf(request)).get('cart') ?? []))
 *   .filter(sessions());
 * ```
 */
export function sessions(options: SessionOptions = {}): Filter {
  const settings = settingsOf(options);
  const repository = repositoryOf(settings);
  const { trustedOrigins } = settings;

  return (given, next) => {
    const request =
      trustedOrigins.size === 0 ? given : given.mutate().attribute(alsoTrustedOrigins, trustedOrigins).build();
    const cookie = cookieFor(request, settings);
    const claimedId = request.cookie(cookie.name);
    const checkOrigin = (): void => refuseCrossOrigin(request, cookie.secure);
    // A request with no cookie can do harm only by starting a session, so its check waits for a write.
    if (claimedId !== undefined) checkOrigin();
    const state = new RequestSession(repository, settings.maxBytes, claimedId, checkOrigin);
    return next(request.mutate().attribute(REQUEST_SESSION, state).build())
      .doOnCancel(() => void saveUnanswered(state, request))
      .onErrorResume((error) => saveUnanswered(state, request).then(() => Promise.reject(error)))
      .flatMap((response) => {
        if (!state.close()) return Mono.just(response);
        if (state.isUnchanged) return Mono.just(withSession(response, cookie, 'keep'));
        return state.save(true).then((change) => withSession(response, cookie, change));
      });
  };
}

/**
 * Returns the request's session, which is read from the store on first use. If none is stored, the session is empty.
 */
export function sessionOf(request: ServerRequest): Single<Session> {
  const state = request.attribute(REQUEST_SESSION);
  if (state) return Mono.fromCallable(() => state.session(request.logger));
  return Mono.error(
    new SluiceError(
      'SLUICE_NO_SESSION_FILTER',
      'sessionOf needs the sessions() filter; put it before whatever uses the session',
    ),
  );
}
