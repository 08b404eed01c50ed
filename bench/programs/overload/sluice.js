import { shedLoad } from '../../../dist/lib/filters/index.mjs';
import { GET, route, ServerResponse, serve, toHttpHandler } from '../../../dist/lib/index.mjs';
import { healthRoutes } from '../../../dist/lib/service/index.mjs';
import { PORT } from '../workload.js';
import { WORK } from './workload.js';

const ok = (value) => ServerResponse.ok().bodyValue(value);

const routes = route(GET('/sync'), () => ok(WORK['/sync']()))
  .andRoute(GET('/async'), async () => ok(await WORK['/async']()))
  .andRoute(GET('/pool'), async () => ok(await WORK['/pool']()))
  .and(healthRoutes());

await serve(toHttpHandler(routes, { filters: process.env.UNPROTECTED ? [] : [shedLoad()] }), { port: PORT });
