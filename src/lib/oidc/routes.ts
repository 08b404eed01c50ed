import { GET, POST, type RouterFunction, route, type ServerRequest, ServerResponse } from '../routing/index.ts';
import { sessionOf } from '../session/index.ts';
import { staleSignIn } from './failures.ts';
import type { RelyingParty } from './relying-party.ts';
import type { SignInState } from './sign-in-state.ts';
import { CALLBACK, LOGIN, LOGOUT, type Site } from './site.ts';

/** A sign-in redirect is valid once and for one browser, so it must not be cached. */
export function redirect(location: string | URL): ServerResponse {
  return ServerResponse.seeOther(location).header('cache-control', 'no-store').build();
}

export function signInRoutes(
  party: RelyingParty,
  signInState: SignInState,
  site: Site,
  signedOutUrl: string,
): RouterFunction {
  async function login(request: ServerRequest): Promise<ServerResponse> {
    const session = await sessionOf(request);
    const { url, checks } = await party.begin();
    signInState.addAttempt(session, { ...checks, returnTo: site.local(request.queryParam('returnTo')) ?? site.home });
    return redirect(url);
  }

  async function callback(request: ServerRequest): Promise<ServerResponse> {
    const session = await sessionOf(request);
    const attempt = signInState.findAttempt(session, request.queryParam('state'));
    if (!attempt || !(request.queryParam('code') || request.queryParam('error'))) throw staleSignIn();
    // The attempt is kept after a failure, so that reloading the page works once the provider is back.
    const signedIn = await party.complete(request.query, attempt, request.logger);
    signInState.signIn(session, attempt, signedIn);
    return redirect(attempt.returnTo);
  }

  async function logout(request: ServerRequest): Promise<ServerResponse> {
    const session = await sessionOf(request);
    const signedIn = signInState.signedIn(session);
    // The session ends first, so that the user is signed out here even if the provider is down.
    session.invalidate();
    const atProvider = signedIn && (await party.signOutUrl(signedIn.idToken, signedOutUrl));
    return redirect(atProvider ?? signedOutUrl);
  }

  return route(GET(LOGIN), login).andRoute(GET(CALLBACK), callback).andRoute(POST(LOGOUT), logout);
}
