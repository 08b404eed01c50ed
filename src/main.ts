#!/usr/bin/env node
import { checkEndpoint, hashEndpoint } from './app/passwords/endpoints.ts';
import { checkPassword, hashPassword } from './app/passwords/handlers.ts';
import { createHasher } from './app/passwords/hasher.ts';
import { Settings } from './app/settings.ts';
import { openApiRoute } from './lib/contract/index.ts';
import { bearerToken, requestLog } from './lib/filters/index.ts';
import { route, serve, toHttpHandler } from './lib/index.ts';
import { exitOnFailure, healthRoutes, isProbe, jsonLogger, lifecycle, readSettings } from './lib/service/index.ts';
import { metrics } from './lib/telemetry/index.ts';

async function main(): Promise<void> {
  const settings = readSettings(Settings);
  const logger = jsonLogger({ level: settings.LOG_LEVEL });
  if (settings.DETECT_BLOCKING !== 'off') {
    const { detectBlocking } = await import('./lib/blocking/index.ts');
    detectBlocking({ mode: settings.DETECT_BLOCKING, logger });
  }
  if (process.env.AUTH_TOKEN?.trim() === '')
    logger.warn({ setting: 'AUTH_TOKEN' }, 'AUTH_TOKEN is empty, and counts as not set');
  const service = lifecycle(logger);
  const hasher = createHasher(settings);
  const monitor = metrics({ pools: { bcrypt: hasher } });

  const passwords = route(checkEndpoint(settings.BCRYPT_MAX_COST), checkPassword(hasher))
    .andRoute(hashEndpoint, hashPassword(hasher, settings.BCRYPT_COST))
    .limits({ bodyBytes: 16 * 1024 })
    .filter(...(settings.AUTH_TOKEN ? [bearerToken(settings.AUTH_TOKEN)] : []));
  const api = passwords.and(healthRoutes(service.isRunning));
  const routes = api.and(openApiRoute(api, { title: 'Password service', version: '1' })).and(monitor.routes);

  const handler = toHttpHandler(routes, { filters: [monitor.filter, requestLog({ skip: isProbe })] });
  const server = await serve(handler, {
    host: settings.HOST,
    port: settings.PORT,
    engine: settings.HTTP_ENGINE,
    logger,
  });
  service.manage(server, {
    delay: settings.SHUTDOWN_DELAY_MS,
    timeout: settings.SHUTDOWN_TIMEOUT_MS,
    resources: [hasher],
  });
}

main().catch(exitOnFailure);
