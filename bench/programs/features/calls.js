import { createServer } from 'node:http';
import { SCHEMAS } from './schemas.js';
import { FEATURE, PORT, rows, UPSTREAM } from './workload.js';

// Features that are called, and serve no port. `/once` gives the result of one call, and any other path repeats it.

const sluice = (name) => import(`../../../dist/lib/${name}.mjs`);

function expectOk(response) {
  if (response.status !== 200) throw new Error(`The status was ${response.status}`);
  return response;
}

const callOf = (handler) => async () => expectOk(await handler(new Request('http://bench/rows'))).text();

const CALLS = {
  toFetchHandler: {
    async Sluice() {
      const { GET, route, ServerResponse, toHttpHandler } = await sluice('index');
      const { toFetchHandler } = await sluice('fetch/index');
      return callOf(toFetchHandler(toHttpHandler(route(GET('/rows'), () => ServerResponse.ok().bodyValue(rows)))));
    },
    async peer() {
      const { Hono } = await import('hono');
      return callOf(new Hono().get('/rows', (context) => context.json(rows)).fetch);
    },
  },
  fetchClient: {
    async Sluice() {
      const { endpoint, fetchClientFor, GET } = await sluice('contract/browser');
      const { Rows } = await SCHEMAS.valibot();
      const list = endpoint(GET(`/rows/${rows.length}`), { responses: { 200: Rows } });
      const client = fetchClientFor({ list }, { baseUrl: UPSTREAM });
      return () => client.list();
    },
    async peer() {
      const { parse } = await import('valibot');
      const { Rows } = await SCHEMAS.valibot();
      return async () => {
        const list = await expectOk(await fetch(`${UPSTREAM}/rows/${rows.length}`)).json();
        for (const row of list) row.created = new Date(row.created);
        return parse(Rows, list);
      };
    },
  },
};

const call = await CALLS[FEATURE][process.env.SIDE]();

async function repeat(seconds) {
  const end = performance.now() + seconds * 1000;
  let requests = 0;
  const caller = async () => {
    for (; performance.now() < end; requests++) await call();
  };
  await Promise.all(Array.from({ length: 8 }, caller));
  return requests;
}

createServer(async ({ url }, response) => {
  const result = url === '/once' ? await call() : await repeat(Number(url.slice(1)));
  response.setHeader('content-type', 'application/json').end(JSON.stringify(result));
}).listen(PORT, '127.0.0.1');
