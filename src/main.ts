#!/usr/bin/env node
import { configuredPasswords } from './app/passwords/configured.ts';
import { passwordEndpoints } from './app/passwords/endpoints.ts';
import { passwordHandlers } from './app/passwords/handlers.ts';
import { Settings } from './app/settings.ts';
import { refuseOpenAccess, warnAboutWeakSettings } from './app/start-checks.ts';
import { openApiRoute } from './lib/contract/index.ts';
import { bearerToken, requestLog } from './lib/filters/index.ts';
import { route, serve, toHttpHandler } from './lib/index.ts';
import { healthRoutes, isProbe, runService, type Service, type StartedService } from './lib/service/index.ts';
import { metrics } from './lib/telemetry/index.ts';

async function start({ settings, logger, isRunning, serveOptions }: Service<Settings>): Promise<StartedService> {
  refuseOpenAccess(settings);
  const passwords = configuredPasswords(settings, logger);
  const [endpoints, handlers] = [passwordEndpoints(passwords, settings), passwordHandlers(passwords)];
  const monitor = metrics({ pools: { bcrypt: passwords }, more: passwords.metrics });
  const metricsRoutes = settings.AUTH_TOKEN
    ? monitor.routes.filter(bearerToken(...settings.AUTH_TOKEN))
    : monitor.routes;

  const api = route(endpoints.check, handlers.check)
    .andRoute(endpoints.hash, handlers.hash)
    .and(healthRoutes(isRunning))
    .andRoute(endpoints.verify, handlers.verify)
    .andRoute(endpoints.wrap, handlers.wrap)
    .limits({ bodyBytes: 16 * 1024 });
  const routes = api.and(openApiRoute(api, { title: 'Password service', version: '1' })).and(metricsRoutes);

  const handler = toHttpHandler(routes, { filters: [monitor.filter, requestLog({ skip: isProbe })] });
  const server = await serve(handler, serveOptions);
  warnAboutWeakSettings(settings, logger);
  return { server, resources: [passwords], details: { tokenRequired: settings.AUTH_TOKEN !== undefined } };
}

const args = process.argv.slice(2);
if (args.length === 0) runService(Settings, start);
else import('./app/command-line.ts').then(({ runCommand }) => runCommand(args));
