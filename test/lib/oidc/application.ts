import {
  GET,
  type HttpHandler,
  Mono,
  mount,
  POST,
  route,
  ServerResponse,
  toHttpHandler,
} from '../../../src/lib/index.ts';
import { oidcSignIn, principal } from '../../../src/lib/oidc/index.ts';
import { sessionOf, sessions } from '../../../src/lib/session/index.ts';
import { startProvider } from '../../support/provider.ts';
import { listen, ok } from '../../support/server.ts';

function home(request) {
  const greeting = `<h1>Hello, ${encodeURIComponent(request.attribute(principal)?.name ?? 'stranger')}</h1>`;
  const form = '<form method="post" action="auth/logout"><button>Sign out</button></form>';
  return ServerResponse.ok().contentType('text/html').bodyValue(`<!doctype html>${greeting}${form}`);
}

const me = () => Mono.deferContextual((context) => Mono.just(ok(context.get(principal))));

async function countVisit(request) {
  const session = await sessionOf(request);
  session.set('visits', (session.get('visits') ?? 0) + 1);
  return ok(session.get('visits'));
}

/** An application and its provider. `deploy` replaces the application, at the same URL, with other options. */
export async function startApplication(t, { prefix = '', provider: providerOptions = {}, ...options } = {}) {
  let handler: HttpHandler;
  const server = await listen(t, (request, response) => handler(request, response));
  const baseUrl = server.url + prefix;
  const provider = await startProvider(t, { redirectUri: `${baseUrl}/auth/callback`, ...providerOptions });
  const { issuer, clientId, clientSecret } = provider;
  const withSessions = sessions();

  function deploy({ filters = [], ...changes } = {}) {
    const signIn = oidcSignIn({ issuer, clientId, clientSecret, baseUrl, ...options, ...changes });
    const routes = signIn.routes
      .and(route(GET('/'), home).andRoute(GET('/visits'), countVisit).filter(signIn.optional))
      .and(
        route(GET('/me').or(POST('/me')), me)
          .andRoute(GET('/private'), home)
          .filter(signIn.required),
      );
    const application = toHttpHandler(routes, { filters: [withSessions, ...filters] });
    handler = prefix ? mount({ [prefix]: application }) : application;
  }
  deploy();
  return { baseUrl, provider, deploy, server, logs: server.logs };
}
