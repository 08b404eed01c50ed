import Fastify from 'fastify';
import * as v from 'valibot';
import { greeting, NewUser, otherPaths, PORT, userById } from './workload.js';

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

await app.listen({ host: '127.0.0.1', port: PORT });
