import 'valibot';
import Fastify from 'fastify';

await Fastify()
  .get('/health', () => ({ status: 'up' }))
  .listen({ host: '127.0.0.1', port: Number(process.env.PORT) });
