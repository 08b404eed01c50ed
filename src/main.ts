#!/usr/bin/env node
import { checkEndpoint, hashEndpoint } from './app/passwords/endpoints.ts';
import { checkPassword, hashPassword } from './app/passwords/handlers.ts';
import { createHasher } from './app/passwords/hasher.ts';
import { Settings } from './app/settings.ts';
import { openApiRoute } from './lib/contract/index.ts';
import { bearerToken, requestLog } from './lib/filters/index.ts';
import { route, serve, toHttpHandler } from './lib/index.ts';
import { healthRoutes, isProbe, runService } from './lib/service/index.ts';
import { metrics } from './lib/telemetry/index.ts';

runService(Settings, async ({ settings, isRunning, serveOptions }) => {
  const hasher = createHasher(settings);
  const monitor = metrics({ pools: { bcrypt: hasher } });

  const passwords = route(checkEndpoint(settings.BCRYPT_MAX_COST), checkPassword(hasher))
    .andRoute(hashEndpoint, hashPassword(hasher, settings.BCRYPT_COST))
    .limits({ bodyBytes: 16 * 1024 })
    .filter(...(settings.AUTH_TOKEN ? [bearerToken(settings.AUTH_TOKEN)] : []));
  const api = passwords.and(healthRoutes(isRunning));
  const routes = api.and(openApiRoute(api, { title: 'Password service', version: '1' })).and(monitor.routes);

  const handler = toHttpHandler(routes, { filters: [monitor.filter, requestLog({ skip: isProbe })] });
  return { server: await serve(handler, serveOptions), resources: [hasher] };
});
