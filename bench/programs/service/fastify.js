import cors from '@fastify/cors';
import Fastify from 'fastify';
import * as v from 'valibot';
import { greeting, otherPaths, PORT } from '../workload.js';
import { idFor, isAuthorized, OrderPath, record, register } from './peers.js';
import { NewOrder, ORIGIN, SAMPLE, SECURITY_HEADERS, store } from './workload.js';

// Fastify's own logger would make a child and two lines for each request, so one hook writes the one line.
const app = Fastify({ genReqId: (request) => idFor(request.headers['x-request-id']) });
app.setValidatorCompiler(({ schema }) => (input) => {
  const result = v.safeParse(schema, input);
  return result.success ? { value: result.output } : { error: new Error(result.issues[0].message) };
});
await app.register(cors, { origin: [ORIGIN] });
app.addHook('onRequest', (request, reply, done) => {
  reply.header('x-request-id', request.id).headers(SECURITY_HEADERS);
  done();
});
app.addHook('onResponse', (request, reply, done) => {
  const { id, method, routeOptions, url, ip } = request;
  record(id, method, routeOptions.url, url, reply.statusCode, reply.elapsedTime, ip);
  done();
});

const greet = (_request, reply) => void reply.send(greeting());
app.get('/health', greet);
for (const path of otherPaths(':id')) app.get(path, greet);
app.get('/metrics', () => register.metrics());

const object = (properties) => ({ type: 'object', properties });
const [text, integer] = [{ type: 'string' }, { type: 'integer' }];
const lines = { type: 'array', items: object({ sku: text, quantity: integer, cents: integer }) };
const response = { 200: object({ id: integer, customer: text, lines }) };
const onRequest = (request, reply, done) =>
  isAuthorized(request.headers.authorization) ? done() : void reply.code(401).send();

app.get(
  '/orders/:id',
  { onRequest, schema: { params: OrderPath, response } },
  async (request) => await store(request.params.id, SAMPLE),
);
app.post(
  '/orders',
  { onRequest, schema: { body: NewOrder, response } },
  async (request) => await store(42, request.body),
);

await app.listen({ host: '127.0.0.1', port: PORT });
