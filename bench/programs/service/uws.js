import * as v from 'valibot';
import { uws } from '../load-uws.js';
import { greeting, otherPaths, PORT } from '../workload.js';
import { idFor, isAuthorized, OrderPath, record, register } from './peers.js';
import { NewOrder, ORIGIN, SAMPLE, SECURITY_HEADERS, store } from './workload.js';

const FIXED_HEADERS = Object.entries({ 'content-type': 'application/json', vary: 'Origin', ...SECURITY_HEADERS });

/** Takes what it needs from the request, and gives the handler a function that answers, logs and measures. */
const guarded = (method, route, handler) => (response, request) => {
  const start = performance.now();
  const id = idFor(request.getHeader('x-request-id'));
  const isGranted = request.getHeader('origin') === ORIGIN;
  const path = request.getUrl();
  const address = Buffer.from(response.getRemoteAddressAsText()).toString();
  let aborted = false;
  response.onAborted(() => {
    aborted = true;
  });
  const answer = (status, value) => {
    if (aborted) return;
    response.cork(() => {
      if (status !== 200) response.writeStatus(String(status));
      for (const [name, text] of FIXED_HEADERS) response.writeHeader(name, text);
      if (isGranted) response.writeHeader('access-control-allow-origin', ORIGIN);
      response.writeHeader('x-request-id', id).end(JSON.stringify(value));
    });
    record(id, method, route, path, status, performance.now() - start, address);
  };
  if (isAuthorized(request.getHeader('authorization'))) handler(answer, request, response);
  else answer(401, {});
};

async function findOrder(answer, request) {
  const path = v.safeParse(OrderPath, { id: request.getParameter(0) });
  if (path.success) answer(200, await store(path.output.id, SAMPLE));
  else answer(400, {});
}

function placeOrder(answer, _request, response) {
  let earlier;
  response.onData(async (chunk, isLast) => {
    const bytes = earlier ? Buffer.concat([earlier, Buffer.from(chunk)]) : Buffer.from(chunk);
    if (!isLast) {
      earlier = Buffer.from(bytes);
      return;
    }
    let order;
    try {
      order = v.parse(NewOrder, JSON.parse(bytes.toString()));
    } catch {
      return answer(400, {});
    }
    answer(200, await store(42, order));
  });
}

async function scrape(response) {
  response.onAborted(() => {});
  const text = await register.metrics();
  response.cork(() => response.end(text));
}

const greet = (response) => response.writeHeader('content-type', 'application/json').end(JSON.stringify(greeting()));
const app = uws.App().get('/health', greet);
for (const path of otherPaths(':id')) app.get(path, greet);
app
  .get('/metrics', scrape)
  .get('/orders/:id', guarded('GET', '/orders/:id', findOrder))
  .post('/orders', guarded('POST', '/orders', placeOrder))
  .listen('127.0.0.1', PORT, () => {});
