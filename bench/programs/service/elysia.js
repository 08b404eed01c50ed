import { cors } from '@elysiajs/cors';
import { Elysia } from 'elysia';
import { greeting, otherPaths, PORT } from '../workload.js';
import { idFor, isAuthorized, OrderPath, record, register } from './peers.js';
import { NewOrder, ORIGIN, SAMPLE, SECURITY_HEADERS, store } from './workload.js';

const app = new Elysia()
  .use(cors({ origin: [ORIGIN], methods: false, allowedHeaders: false, exposeHeaders: false }))
  .headers(SECURITY_HEADERS)
  .derive(({ request, set, server }) => {
    const id = idFor(request.headers.get('x-request-id'));
    set.headers['x-request-id'] = id;
    return { id, start: performance.now(), address: server.requestIP(request)?.address };
  })
  .onAfterResponse(({ id, request, route, path, set, start, address }) =>
    record(id, request.method, route, path, set.status, performance.now() - start, address),
  )
  .get('/health', () => greeting());
for (const path of otherPaths(':id')) app.get(path, () => greeting());

const beforeHandle = ({ request, status }) =>
  isAuthorized(request.headers.get('authorization')) ? undefined : status(401);

app
  .get('/metrics', () => register.metrics())
  .get('/orders/:id', async ({ params }) => await store(params.id, SAMPLE), { params: OrderPath, beforeHandle })
  .post('/orders', async ({ body }) => await store(42, body), { body: NewOrder, beforeHandle })
  .listen({ hostname: '127.0.0.1', port: PORT });
