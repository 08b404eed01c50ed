import { serve } from '@hono/node-server';
import { Hono } from 'hono';
import { validator } from 'hono/validator';
import * as v from 'valibot';
import { greeting, NewUser, otherPaths, PORT, userById } from './workload.js';

const greet = (context) => context.json(greeting());
const checked = validator('json', (value, context) => {
  const result = v.safeParse(NewUser, value);
  return result.success ? result.output : context.text('Invalid', 400);
});

const app = new Hono().get('/health', greet);
for (const path of otherPaths(':id')) app.get(path, greet);
app.get('/json', greet);
app.get('/users/:id', (context) => context.json(userById(context.req.param('id'))));
app.post('/users', checked, (context) => context.json(context.req.valid('json')));

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: PORT });
