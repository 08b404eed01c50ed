import { randomBytes } from 'node:crypto';
import { rowsOf } from '../../programs/features/workload.js';

// A job names a feature of the programs, its `rows` and `schema`, and a request. `status` is 200 unless it is given.
// `refuses` changes the request into one that both servers must refuse, so that neither is fast by checking less.
// `learns` asks each server for the headers that only it can give.

const typed = (type, body) => ({ body, headers: { 'content-type': type } });
const json = (value) => typed('application/json', JSON.stringify(value));
const form = (text) => typed('application/x-www-form-urlencoded', text);
const SEARCH = 'text=Zo%C3%AB+M%C3%BCller&page=3&exact=true';
const BAD_SEARCH = 'text=a&page=third&exact=true';
const [ROW] = rowsOf(1);
const BAD_ROW = { ...ROW, email: 'nobody' };

const list = (schema, rows) => ({ feature: 'list', schema, rows, path: '/rows' });

const postOne = (schema) => ({
  feature: 'post',
  schema,
  path: '/row',
  ...json(ROW),
  refuses: { ...json(BAD_ROW), status: 400 },
});

const postMany = (schema) => ({
  feature: 'post',
  schema,
  path: '/rows',
  ...json(rowsOf(1000)),
  refuses: { ...json([...rowsOf(999), { ...ROW, created: 'yesterday' }]), status: 400 },
});

const compressed = (encoding) => ({
  feature: 'compression',
  rows: 100,
  path: '/rows',
  headers: { 'accept-encoding': encoding },
  encoding,
});

const session = (feature, rows) => ({
  feature,
  rows,
  path: '/session',
  async learns(ask) {
    const { headers } = await ask({ path: '/session', ...json({}) });
    return { cookie: String(headers['set-cookie']).split(';')[0] };
  },
});

const upload = typed(
  'multipart/form-data; boundary=----bench7MA4YWxkTrZu0gW',
  Buffer.concat([
    Buffer.from(
      [
        '------bench7MA4YWxkTrZu0gW',
        'Content-Disposition: form-data; name="title"',
        '',
        'Zoë at the sea',
        '------bench7MA4YWxkTrZu0gW',
        'Content-Disposition: form-data; name="photo"; filename="sea.jpg"',
        'Content-Type: image/jpeg',
        '\r\n',
      ].join('\r\n'),
    ),
    randomBytes(200_000),
    Buffer.from('\r\n------bench7MA4YWxkTrZu0gW--\r\n'),
  ]),
);

/** The jobs of the geometric mean. */
export const ORDINARY_JOBS = {
  'list-valibot': list('valibot', 1000),
  'list-zod': list('zod', 1000),
  'post-1000-valibot': postMany('valibot'),
  'post-1000-zod': postMany('zod'),
  'file-4kb': { feature: 'files', path: '/files/small.css' },
  'file-304': {
    feature: 'files',
    path: '/files/small.css',
    status: 304,
    learns: async (ask) => ({ 'if-none-match': (await ask({ path: '/files/small.css' })).headers.etag }),
  },
  'file-1mb': { feature: 'files', path: '/files/large.jpg' },
  gateway: { feature: 'gateway', path: '/shop/rows/7' },
  'mounted-express': { feature: 'express', path: '/old/rows', floor: 0.6 },
  'mounted-fetch': { feature: 'fetch', path: '/api/rows' },
  brotli: compressed('br'),
  gzip: compressed('gzip'),
  'error-404': { feature: 'plain', path: '/missing', status: 404 },
  'error-400': { feature: 'post', schema: 'valibot', path: '/row', ...json(BAD_ROW), status: 400 },
  upload: { feature: 'upload', path: '/photos', ...upload },
  jwt: {
    feature: 'jwt',
    path: '/orders',
    learns: (_ask, { token }) => ({ authorization: `Bearer ${token(3600)}` }),
    refuses: { learns: (_ask, { token }) => ({ authorization: `Bearer ${token(-3600)}` }), status: 401 },
  },
  'list-plain': { feature: 'plain', rows: 1000, path: '/rows' },
  query: { feature: 'query', path: `/search?${SEARCH}`, refuses: { path: `/search?${BAD_SEARCH}`, status: 400 } },
  form: { feature: 'form', path: '/search', ...form(SEARCH), refuses: { ...form(BAD_SEARCH), status: 400 } },
  template: { feature: 'template', rows: 20, path: '/page' },
  'post-1-valibot': postOne('valibot'),
  'post-1-zod': postOne('zod'),
  session: session('session', 1),
  'rate-limit': { feature: 'rateLimit', path: '/rows' },
  'error-403': { feature: 'thrown', path: '/secret', status: 403 },
  csv: { feature: 'csv', rows: 5000, path: '/rows.csv' },
};

const sized = (name, job, small, large) => ({ [`${name}-small`]: job(small), [`${name}-large`]: job(large) });
const secure = (feature) => (rows) => ({ feature, rows, path: '/rows', isSecure: true, isHttp2: feature === 'http2' });
const socket = (feature, more) => (bytes) => ({ feature, load: 'sockets', bytes, ...more });
const called = (feature, peer) => (rows) => ({ feature, rows, peer, load: 'calls', path: '/once' });

/** Each of these has only its own floor. */
export const FURTHER_JOBS = {
  ...sized('http2', secure('http2'), 1, 1000),
  ...sized('tls', secure('tls'), 1, 1000),
  ...sized('websocket', socket('echo'), 100, 64_000),
  // A session holds at most 16 KiB.
  ...sized('redis-session', (rows) => ({ ...session('redisSession', rows), needsRedis: true }), 1, 80),
  ...sized('redis-topic', socket('redisTopic', { isRoom: true, needsRedis: true }), 100, 16_000),
  ...sized('worker', (rows) => ({ feature: 'worker', rows, path: '/rows', peer: 'Fastify, Piscina' }), 1, 1000),
  ...sized('to-fetch', called('toFetchHandler', 'Hono'), 1, 1000),
  'arktype-small': postOne('arktype'),
  'arktype-large': postMany('arktype'),
  ...sized('browser-client', called('fetchClient', 'fetch, valibot'), 1, 1000),
};
