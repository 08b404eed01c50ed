// V8 compiles a function at its first call, and bytecode for all of Sluice takes longer to load than it saves. So the
// build runs these samples, and keeps the bytecode of the functions that they call. It never runs the service itself.
// Each sample has the name of an export, and is linked only into a service that imports that export.
import * as v from 'valibot';
import * as contract from '../contract/index.ts';
import * as filters from '../filters/index.ts';
import * as hashing from '../passwords/index.ts';
import { type Filter, GET, type RouterFunction, route, ServerResponse, toHttpHandler } from '../routing/index.ts';
import * as server from '../server/index.ts';
import * as service from '../service/index.ts';
import * as telemetry from '../telemetry/index.ts';

const up = (): ServerResponse => ServerResponse.ok().bodyValue({ status: 'up' });

async function answerOnce(routes: RouterFunction, ...all: Filter[]): Promise<void> {
  const handler = toHttpHandler(routes.andRoute(GET('/health'), up), { filters: all });
  const { url } = await server.serve(handler, { host: '127.0.0.1', port: 0 });
  await fetch(`${url}/health`);
}

const sample = (): RouterFunction => route(GET('/sample/{id}'), up);

export const serve = (): unknown => answerOnce(sample().and(sample().timeout(1000)).limits({ bodyBytes: 1024 }));
export const healthRoutes = (): unknown => answerOnce(service.healthRoutes(() => true));
export const requestLog = (): unknown => answerOnce(sample(), filters.requestLog({ skip: () => true }));
export const securityHeaders = (): unknown => answerOnce(sample(), filters.securityHeaders());
export const shedLoad = (): unknown => answerOnce(sample(), filters.shedLoad());
export const metrics = (): unknown => answerOnce(sample(), telemetry.metrics().filter);
export const openApiRoute = (): unknown => contract.openApiRoute(sample(), { title: 'Sample', version: '1' });
export const passwords = (): unknown => hashing.passwords();

export function runService(): unknown {
  return service.runService(v.object(service.serviceSettings), async ({ serveOptions }) => ({
    server: await server.serve(toHttpHandler(sample()), { ...serveOptions, port: 0 }),
  }));
}

export function endpoint(): unknown {
  const name = v.pipe(
    v.string(),
    v.maxLength(100),
    v.toLowerCase(),
    v.check((text) => text !== ''),
  );
  const body = v.object({ name, note: v.optional(v.string()), done: v.nullable(v.boolean()) });
  const predicate = contract.POST('/samples/{name}').and(contract.contentType('application/json'));
  const save = contract.endpoint(predicate, { path: v.object({ name }), body, responses: { 200: body, 404: null } });
  return answerOnce(route(save, () => ServerResponse.notFound().build()));
}
