import { openApiPage, openApiRoute } from '../../lib/contract/index.ts';
import { requestLog, securityHeaders } from '../../lib/filters/index.ts';
import { GET, route, serve, toHttpHandler } from '../../lib/index.ts';
import { principal } from '../../lib/oidc/index.ts';
import { resources } from '../../lib/resources/index.ts';
import { healthRoutes, isProbe, runService } from '../../lib/service/index.ts';
import { errorPages, mustacheViews, render } from '../../lib/views/index.ts';
import { access } from './access.ts';
import { userApi } from './api.ts';
import { openEmbedded } from './database/embedded.ts';
import { connectPostgres } from './database/postgres.ts';
import { changeFeed } from './feed.ts';
import { publicPrefix } from './public-prefix.ts';
import { userRepository } from './repository.ts';
import * as schemas from './schemas.ts';
import { Settings } from './settings.ts';

runService(Settings, async ({ settings, logger, isRunning, serveOptions }) => {
  const signIn = access(settings);
  const feed = changeFeed();
  const database = settings.DATABASE_URL
    ? connectPostgres(settings.DATABASE_URL, logger, feed.notify)
    : await openEmbedded(settings.DATA_DIR, feed.notify);
  const users = userRepository(database);
  const views = mustacheViews(new URL('templates', import.meta.url));

  const api = userApi(users, feed, signIn.auth);
  const page = route(GET('/'), (request) => {
    const visitor = request.attribute(principal);
    return render(views, 'index', { base: request.contextPath, visitor: visitor?.name ?? visitor?.subject });
  });
  const routes = signIn
    .guard(page, api)
    .and(resources('/assets/**', new URL('public', import.meta.url)))
    .and(healthRoutes(isRunning, users.isReachable))
    .and(openApiRoute(api, { title: 'Users', version: '1' }, { schemas }).and(openApiPage()));

  const filters = [...publicPrefix(settings.PUBLIC_URL), requestLog({ skip: isProbe }), securityHeaders()];
  const handler = toHttpHandler(routes, { filters, errorHandlers: [errorPages(views)] });
  return { server: await serve(handler, serveOptions), resources: [database, feed, signIn] };
});
