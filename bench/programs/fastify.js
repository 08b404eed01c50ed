import { Readable } from 'node:stream';
import Fastify from 'fastify';
import * as v from 'valibot';
import { greeting, isRefused, NewUser, otherPaths, PORT, rows, userById } from './workload.js';

// Response schemas, as Fastify's docs advise for speed.
const replying = (properties) => ({ response: { 200: { type: 'object', properties } } });
const text = { type: 'string' };
const greet = (_request, reply) => void reply.send(greeting());

const app = Fastify();
app.setValidatorCompiler(({ schema }) => (body) => {
  const result = v.safeParse(schema, body);
  return result.success ? { value: result.output } : { error: new Error(result.issues[0].message) };
});
app.get('/health', greet);
for (const path of otherPaths(':id')) app.get(path, greet);
app.get('/json', { schema: replying({ message: text }) }, greet);
app.get(
  '/users/:id',
  { schema: replying({ id: text, name: text }) },
  (request, reply) => void reply.send(userById(request.params.id)),
);
app.post(
  '/users',
  { schema: { body: NewUser, ...replying({ name: text, age: { type: 'integer' } }) } },
  (request, reply) => void reply.send(request.body),
);

app.decorateRequest('user', '');
const hooks = {
  onRequest: (request, reply, done) => (isRefused(request.headers['user-agent']) ? reply.code(403).send() : done()),
  preHandler(request, _reply, done) {
    request.user = 'ada';
    done();
  },
  onSend(_request, reply, payload, done) {
    reply.header('x-served-by', 'bench');
    done(null, payload);
  },
};
app.get('/filtered', { schema: replying({ message: text }), ...hooks }, async () => greeting());

function* lines() {
  for (const row of rows()) yield `${JSON.stringify(row)}\n`;
}
app.get('/rows', (_request, reply) => void reply.type('application/x-ndjson').send(Readable.from(lines())));

await app.listen({ host: '127.0.0.1', port: PORT });
