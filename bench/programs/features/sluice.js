import { join } from 'node:path';
import * as v from 'valibot';
import { endpoint, formOf } from '../../../dist/lib/contract/index.mjs';
import { GET, HttpError, POST, path, route, ServerResponse, serve, toHttpHandler } from '../../../dist/lib/index.mjs';
import { SCHEMAS } from './schemas.js';
import * as work from './workload.js';

const { FEATURE, FOLDER, PORT, REDIS, UPSTREAM, rows } = work;
const sluice = (name) => import(`../../../dist/lib/${name}.mjs`);
const ok = (value) => ServerResponse.ok().bodyValue(value);
const listing = route(GET('/rows'), () => ok(rows));
const tls = { certFile: join(FOLDER, 'cert.pem'), keyFile: join(FOLDER, 'key.pem') };
const integer = v.pipe(v.number(), v.integer());
const Count = v.object({ count: integer });
const Search = v.object({ text: v.string(), page: integer, exact: v.boolean() });

async function withSessions(options) {
  const { sessionOf, sessions } = await sluice('session/index');
  const routes = route(GET('/session'), (request) =>
    sessionOf(request).map((session) => ok(session.get('rows'))),
  ).andRoute(POST('/session'), async (request) => {
    (await sessionOf(request)).set('rows', JSON.parse(JSON.stringify(rows)));
    return ServerResponse.noContent().build();
  });
  return { routes, filters: [sessions(options)] };
}

/** Each feature gives its routes, and perhaps filters and options for `serve`. */
const FEATURES = {
  plain: () => ({ routes: listing }),
  async list() {
    const { Rows } = await SCHEMAS[process.env.SCHEMA]();
    return { routes: route(endpoint(GET('/rows'), { responses: { 200: Rows } }), () => ok(rows)) };
  },
  async post() {
    const { Row, Rows } = await SCHEMAS[process.env.SCHEMA]();
    const addOne = endpoint(POST('/row'), { body: Row, responses: { 200: Count } });
    const addMany = endpoint(POST('/rows'), { body: Rows, responses: { 200: Count } });
    return {
      routes: route(addOne, () => ok({ count: 1 })).andRoute(addMany, (_, { body }) => ok({ count: body.length })),
    };
  },
  async files() {
    const { resources } = await sluice('resources/index');
    return { routes: resources('/files/**', join(FOLDER, 'public')) };
  },
  async gateway() {
    const { proxy } = await sluice('gateway/public');
    return { routes: route(path('/shop/**'), proxy(UPSTREAM, { stripPrefix: '/shop' })) };
  },
  async express() {
    const { fromNodeHandler } = await sluice('node/index');
    return { routes: route(path('/old/**'), fromNodeHandler(await work.expressApp())) };
  },
  async fetch() {
    const { fromFetchHandler } = await sluice('fetch/index');
    return { routes: route(path('/api/**'), fromFetchHandler(work.fetchHandler)) };
  },
  async compression() {
    const { compression } = await sluice('filters/index');
    return { routes: listing, filters: [compression()] };
  },
  upload() {
    const upload = endpoint(POST('/photos'), {
      body: formOf(v.object({ title: v.string(), photo: v.file() })),
      responses: { 200: v.object({ title: v.string(), bytes: integer }) },
    });
    const routes = route(upload, (_, { body }) => ok({ title: body.title, bytes: body.photo.size }));
    return { routes: routes.limits({ bodyBytes: work.UPLOAD_LIMIT }) };
  },
  async jwt() {
    const { bearerJwt, principal } = await sluice('oidc/index');
    const routes = route(GET('/orders'), (request) => ok({ owner: request.attribute(principal).subject }));
    return { routes: routes.filter(bearerJwt({ issuer: UPSTREAM, audience: work.AUDIENCE })) };
  },
  query() {
    const search = endpoint(GET('/search'), { query: Search, responses: { 200: Search } });
    return { routes: route(search, (_, { query }) => ok(query)) };
  },
  form() {
    const search = endpoint(POST('/search'), { body: formOf(Search), responses: { 200: Search } });
    return { routes: route(search, (_, { body }) => ok(body)) };
  },
  async template() {
    const { mustacheViews, render } = await sluice('views/index');
    const views = mustacheViews(FOLDER);
    return { routes: route(GET('/page'), () => render(views, 'page', { rows })) };
  },
  session: () => withSessions({}),
  async rateLimit() {
    const { rateLimit } = await sluice('filters/index');
    return { routes: listing, filters: [rateLimit({ limit: work.RATE_LIMIT })] };
  },
  thrown: () => ({
    routes: route(GET('/secret'), () => {
      throw new HttpError(403, 'Sign in first');
    }),
  }),
  csv: () => ({
    routes: route(GET('/rows.csv'), () => ServerResponse.ok().contentType('text/csv').body(work.csvLines())),
  }),
  tls: () => ({ routes: listing, options: { tls } }),
  http2: () => ({ routes: listing, options: { tls, http2: true, engine: 'node' } }),
  echo: () => ({ routes: route(GET('/socket'), () => ServerResponse.webSocket((incoming) => incoming)) }),
  async redisSession() {
    const { redisStore } = await sluice('session/index');
    return withSessions({ store: redisStore(REDIS, { prefix: 'sluice:session:' }) });
  },
  async redisTopic() {
    const { redisTopics, topics } = await sluice('topics/index');
    const { Flux } = await sluice('index');
    const rooms = topics({ store: redisTopics(REDIS, { prefix: 'sluice:topic:' }) });
    const chat = (incoming) =>
      Flux.merge(rooms.subscribe('lobby'), incoming.concatMap((text) => rooms.publish('lobby', text)).ignoreElements());
    return { routes: route(GET('/socket'), () => ServerResponse.webSocket(chat)) };
  },
  async worker() {
    const { workerPool } = await sluice('workers/public');
    const pool = workerPool(import.meta.resolve('./workload.js'), { threads: 1 });
    return { routes: route(GET('/rows'), () => pool.run.reverse(rows).map(ok)) };
  },
};

const { routes, filters = [], options } = await FEATURES[FEATURE]();
// The engine is named, so that a missing build of uWS fails and the other engine is not timed in its place.
await serve(toHttpHandler(routes, { filters }), { port: PORT, engine: 'uws', ...options });
