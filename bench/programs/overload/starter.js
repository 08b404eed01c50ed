import * as v from 'valibot';
import { endpoint, GET, POST } from '../../../dist/lib/contract/index.mjs';
import { requestLog, securityHeaders, shedLoad } from '../../../dist/lib/filters/index.mjs';
import { route, ServerResponse, serve, toHttpHandler } from '../../../dist/lib/index.mjs';
import { healthRoutes, isProbe, jsonLogger } from '../../../dist/lib/service/index.mjs';
import { metrics } from '../../../dist/lib/telemetry/index.mjs';
import { PORT } from '../workload.js';
import { compute, WORK } from './workload.js';

// The routes and filters of a new service, and three more routes.

const ok = (value) => ServerResponse.ok().bodyValue(value);
const hello = endpoint(GET('/hello/{name}'), {
  path: v.object({ name: v.pipe(v.string(), v.maxLength(100)) }),
  responses: { 200: v.object({ message: v.string() }) },
});

const routes = route(hello, (_, { path }) => ok({ message: `Hello, ${path.name}` }))
  .andRoute(GET('/small'), () => ok(compute(0.2)))
  .andRoute(GET('/sync'), () => ok(WORK['/sync']()))
  .andRoute(POST('/upload'), (request) => request.bodyToMono().map(ok))
  .timeout(10_000)
  .and(healthRoutes());

const filters = [metrics().filter, requestLog({ skip: isProbe }), securityHeaders()];
if (!process.env.UNPROTECTED) filters.push(shedLoad());
await serve(toHttpHandler(routes, { filters }), { port: PORT, logger: jsonLogger() });

if (process.env.STALLS)
  for (const [at, millis] of [
    [1000, 80],
    [2000, 200],
  ])
    setTimeout(compute, at, millis);
