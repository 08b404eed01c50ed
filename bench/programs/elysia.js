import { Elysia } from 'elysia';
import { greeting, NewUser, otherPaths, PORT, userById } from './workload.js';

const app = new Elysia().get('/health', () => greeting());
for (const path of otherPaths(':id')) app.get(path, () => greeting());
app
  .get('/json', () => greeting())
  .get('/users/:id', ({ params }) => userById(params.id))
  .post('/users', ({ body }) => body, { body: NewUser })
  .listen({ hostname: '127.0.0.1', port: PORT });
