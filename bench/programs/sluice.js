import { Context, contentType, GET, POST, route, ServerResponse, serve, toHttpHandler } from '../../dist/lib/index.mjs';
import { greeting, isRefused, NewUser, otherPaths, PORT, rows, userById } from './workload.js';

const greet = () => ServerResponse.ok().bodyValue(greeting());

const user = Context.key('user');
const filtered = route(GET('/filtered'), async () => greet()).filter(
  (request, next) =>
    isRefused(request.headers.get('user-agent')) ? ServerResponse.status(403).build() : next(request),
  (request, next) => next(request.mutate().attribute(user, 'ada').build()),
  (request, next) =>
    next(request).map((response) => ServerResponse.from(response).header('x-served-by', 'bench').build()),
);

const routes = otherPaths('{id}')
  .reduce((router, path) => router.andRoute(GET(path), greet), route(GET('/health'), greet))
  .and(filtered)
  .andRoute(GET('/rows'), () => ServerResponse.ok().contentType('application/x-ndjson').body(rows()))
  .andRoute(GET('/json'), greet)
  .andRoute(GET('/users/{id}'), (request) => ServerResponse.ok().bodyValue(userById(request.pathVariable('id'))))
  .andRoute(POST('/users').and(contentType('application/json')), (request) =>
    request.bodyToMono(NewUser).map((user) => ServerResponse.ok().bodyValue(user)),
  );

const mode = process.env.DETECT_BLOCKING ?? 'off';
if (mode !== 'off') (await import('../../dist/lib/blocking/index.mjs')).detectBlocking({ mode });

await serve(toHttpHandler(routes), { port: PORT, engine: 'uws' });
