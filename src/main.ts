#!/usr/bin/env node
import { passwordHandlers } from './app/passwords/handlers.ts';
import { createHasher } from './app/passwords/hasher.ts';
import { Settings } from './app/settings.ts';
import { contentType, POST, route, serve, toHttpHandler } from './lib/index.ts';
import { exitOnFailure, healthRoutes, jsonLogger, lifecycle, readSettings } from './lib/service/index.ts';

async function main(): Promise<void> {
  const settings = readSettings(Settings);
  const logger = jsonLogger({ level: settings.LOG_LEVEL });
  if (settings.DETECT_BLOCKING !== 'off') {
    const { detectBlocking } = await import('./lib/blocking/index.ts');
    detectBlocking({ mode: settings.DETECT_BLOCKING, logger });
  }
  const service = lifecycle(logger);
  const hasher = createHasher(settings);
  const passwords = passwordHandlers(hasher, settings);

  const json = contentType('application/json');
  const routes = route(POST('/check').and(json), passwords.check)
    .andRoute(POST('/hash').and(json), passwords.hash)
    .and(healthRoutes(service.isRunning));

  const handler = toHttpHandler(routes, { limits: { bodyBytes: 16 * 1024 } });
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
