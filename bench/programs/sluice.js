import { contentType, GET, POST, route, ServerResponse, serve, toHttpHandler } from '../../dist/lib/index.js';
import { greeting, NewUser, otherPaths, PORT, userById } from './workload.js';

const greet = () => ServerResponse.ok().bodyValue(greeting());

const routes = otherPaths('{id}')
  .reduce((router, path) => router.andRoute(GET(path), greet), route(GET('/health'), greet))
  .andRoute(GET('/json'), greet)
  .andRoute(GET('/users/{id}'), (request) => ServerResponse.ok().bodyValue(userById(request.pathVariable('id'))))
  .andRoute(POST('/users').and(contentType('application/json')), (request) =>
    request.bodyToMono(NewUser).map((user) => ServerResponse.ok().bodyValue(user)),
  );

if (process.env.DETECT_BLOCKING === 'throw') (await import('../../dist/lib/blocking/index.mjs')).detectBlocking();

await serve(toHttpHandler(routes), { port: PORT, engine: 'uws' });
