#!/usr/bin/env node
import { answerTo, warnAboutStart } from './app/command-line.ts';
import { passwordEndpoints } from './app/passwords/endpoints.ts';
import { passwordHandlers } from './app/passwords/handlers.ts';
import { createHasher } from './app/passwords/hasher.ts';
import { createTally } from './app/passwords/tally.ts';
import { Settings } from './app/settings.ts';
import { openApiRoute } from './lib/contract/index.ts';
import { bearerToken, requestLog } from './lib/filters/index.ts';
import { type RouterFunction, route, serve, toHttpHandler } from './lib/index.ts';
import { healthRoutes, isProbe, runService, type Service, type StartedService } from './lib/service/index.ts';
import { metrics } from './lib/telemetry/index.ts';

const args = process.argv.slice(2);

async function start({ settings, logger, isRunning, serveOptions }: Service<Settings>): Promise<StartedService> {
  const [hasher, tally] = [createHasher(settings), createTally()];
  const [endpoints, handlers] = [passwordEndpoints(settings), passwordHandlers(hasher, tally, settings)];
  const monitor = metrics({ pools: { bcrypt: hasher }, more: tally.text });

  const guards = settings.AUTH_TOKEN ? [bearerToken(settings.AUTH_TOKEN)] : [];
  const guarded = (routes: RouterFunction): RouterFunction => routes.limits({ bodyBytes: 16 * 1024 }).filter(...guards);
  const api = guarded(route(endpoints.check, handlers.check).andRoute(endpoints.hash, handlers.hash))
    .and(healthRoutes(isRunning))
    .and(guarded(route(endpoints.verify, handlers.verify)));
  const routes = api.and(openApiRoute(api, { title: 'Password service', version: '1' })).and(monitor.routes);

  const handler = toHttpHandler(routes, { filters: [monitor.filter, requestLog({ skip: isProbe })] });
  const server = await serve(handler, serveOptions);
  warnAboutStart(args, settings, logger);
  return { server, resources: [hasher], details: { tokenRequired: guards.length > 0 } };
}

const answer = answerTo(args);
if (answer === undefined) runService(Settings, start);
else console.log(answer);
