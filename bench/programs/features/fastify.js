import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import Fastify from 'fastify';
import * as work from './workload.js';

const { FEATURE, FOLDER, PORT, REDIS, UPSTREAM, rows } = work;
const read = (name) => readFileSync(join(FOLDER, name), 'utf8');
const https = { cert: read('cert.pem'), key: read('key.pem') };
const app = Fastify({ tls: { https }, http2: { https, http2: true } }[FEATURE]);
const plugin = (name, options) => app.register(import(`@fastify/${name}`), options);

const object = (properties) => ({ type: 'object', properties, required: Object.keys(properties) });
const array = (items) => ({ type: 'array', items });
const [string, integer] = [{ type: 'string' }, { type: 'integer' }];
const Row = object({
  id: integer,
  name: { ...string, minLength: 1 },
  email: { ...string, format: 'email' },
  note: { ...string, nullable: true },
  tags: array(string),
  created: { ...string, format: 'date-time' },
});
const Search = object({ text: string, page: integer, exact: { type: 'boolean' } });
const answers = (schema, input) => ({ schema: { ...input, response: { 200: schema } } });

// A handler that does not wait is not async, because a promise would cost Fastify time.
const listing = () => app.get('/rows', () => rows);

async function withSessions(options) {
  await plugin('cookie');
  // Without `rolling`, a request that only reads its session does not save it again.
  await plugin('session', {
    secret: 'a secret of at least thirty-two characters',
    cookie: { secure: false },
    saveUninitialized: false,
    rolling: false,
    ...options,
  });
  app.get('/session', (request) => request.session.get('rows'));
  app.post('/session', (request, reply) => {
    request.session.set('rows', JSON.parse(JSON.stringify(rows)));
    reply.code(204).send();
  });
}

/** The session plugin has no store for Redis, and refuses those of express-session. A read is one command. */
const redisStore = (redis) => ({
  get: (id, done) => redis.get(`fastify:${id}`, (error, text) => done(error, text && JSON.parse(text))),
  set: (id, session, done) => redis.set(`fastify:${id}`, JSON.stringify(session), 'EX', 1800, done),
  destroy: (id, done) => redis.del(`fastify:${id}`, done),
  compareAndSet: (_id, _generation, _session, done) => done(new Error('The job only reads its session')),
});

/** Node writes each chunk of a stream on its own, so lines are gathered first. */
function* gathered(lines) {
  let chunk = '';
  for (const line of lines) {
    chunk += line;
    if (chunk.length < 16_384) continue;
    yield chunk;
    chunk = '';
  }
  if (chunk) yield chunk;
}

const FEATURES = {
  plain: listing,
  list: () => app.get('/rows', answers(array(Row)), () => rows),
  post() {
    const Count = object({ count: integer });
    app.post('/row', answers(Count, { body: Row }), () => ({ count: 1 }));
    app.post('/rows', answers(Count, { body: array(Row) }), ({ body }) => ({ count: body.length }));
  },
  files: () => plugin('static', { root: join(FOLDER, 'public'), prefix: '/files/' }),
  gateway: () => plugin('http-proxy', { upstream: UPSTREAM, prefix: '/shop' }),
  async express() {
    await plugin('express');
    app.use(await work.expressApp());
  },
  // Fastify sends a `Response` itself, and needs no plugin for it.
  fetch: () =>
    app.get('/api/*', ({ host, url, method, headers }) =>
      work.fetchHandler(new Request(`http://${host}${url}`, { method, headers })),
    ),
  async compression() {
    await plugin('compress');
    listing();
  },
  async upload() {
    await plugin('multipart', { attachFieldsToBody: 'keyValues', limits: { fileSize: work.UPLOAD_LIMIT } });
    const schema = answers(object({ title: string, bytes: integer }), { body: object({ title: string, photo: {} }) });
    app.post('/photos', schema, ({ body }) => ({ title: body.title, bytes: body.photo.length }));
  },
  async jwt() {
    await plugin('jwt', {
      secret: { public: read('issuer.pem') },
      verify: { algorithms: ['RS256'], allowedIss: UPSTREAM, allowedAud: work.AUDIENCE, cache: true },
    });
    const onRequest = (request) => request.jwtVerify();
    app.get('/orders', { onRequest }, ({ user }) => ({ owner: user.sub }));
  },
  query: () => app.get('/search', answers(Search, { querystring: Search }), ({ query }) => query),
  async form() {
    await plugin('formbody');
    app.post('/search', answers(Search, { body: Search }), ({ body }) => body);
  },
  async template() {
    const { default: mustache } = await import('mustache');
    await plugin('view', { engine: { mustache }, root: FOLDER, production: true });
    app.get('/page', (_request, reply) => reply.viewAsync('page.mustache', { rows }));
  },
  session: () => withSessions({}),
  async rateLimit() {
    await plugin('rate-limit', { max: work.RATE_LIMIT, timeWindow: 60_000 });
    listing();
  },
  thrown: () =>
    app.get('/secret', () => {
      throw Object.assign(new Error('Sign in first'), { statusCode: 403 });
    }),
  csv: () =>
    app.get('/rows.csv', (_request, reply) => {
      reply.type('text/csv').send(Readable.from(gathered(work.csvLines())));
    }),
  tls: listing,
  http2: listing,
  async echo() {
    await plugin('websocket');
    app.get('/socket', { websocket: true }, (socket) => {
      socket.on('message', (data, binary) => socket.send(data, { binary }));
    });
  },
  async redisSession() {
    await plugin('redis', { url: REDIS, enableAutoPipelining: true });
    await withSessions({ store: redisStore(app.redis) });
  },
  // Redis's own publish and subscribe is the cheapest way. Unlike a topic, it keeps no history.
  async redisTopic() {
    await plugin('websocket');
    await plugin('redis', { url: REDIS, namespace: 'publisher', enableAutoPipelining: true });
    await plugin('redis', { url: REDIS, namespace: 'subscriber' });
    const { publisher, subscriber } = app.redis;
    await subscriber.subscribe('lobby');
    subscriber.on('messageBuffer', (_channel, data) => {
      for (const socket of app.websocketServer.clients) socket.send(data, { binary: false });
    });
    app.get('/socket', { websocket: true }, (socket) => {
      socket.on('message', (data) => publisher.publish('lobby', data));
    });
  },
  async worker() {
    const { Piscina } = await import('piscina');
    const filename = import.meta.resolve('./workload.js');
    const pool = new Piscina({ filename, name: 'reverse', minThreads: 1, maxThreads: 1 });
    app.get('/rows', () => pool.run(rows));
  },
};

await FEATURES[FEATURE]();
await app.listen({ host: '127.0.0.1', port: PORT });
