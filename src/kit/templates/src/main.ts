import { serve, toHttpHandler } from 'sluice';
import { openApiRoute } from 'sluice/contract';
import { requestLog, securityHeaders, shedLoad } from 'sluice/filters';
import { healthRoutes, isProbe, runService } from 'sluice/service';
import { metrics } from 'sluice/telemetry';
import { helloRoutes } from './hello/routes.ts';
import { Settings } from './settings.ts';

const info = { title: 'SERVICE_NAME', version: '1', license: { name: 'Proprietary', identifier: 'UNLICENSED' } };

runService(Settings, async ({ settings, isRunning, serveOptions }) => {
  const monitor = metrics();
  const api = helloRoutes(settings.GREETING).timeout(10_000);
  const routes = api
    .and(openApiRoute(api, info, { servers: [{ url: '/' }] }))
    .and(healthRoutes(isRunning))
    .and(monitor.routes);

  const filters = [monitor.filter, requestLog({ skip: isProbe }), securityHeaders(), shedLoad()];
  const handler = toHttpHandler(routes, { filters });
  return { server: await serve(handler, serveOptions) };
});
