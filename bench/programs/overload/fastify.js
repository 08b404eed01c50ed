import underPressure from '@fastify/under-pressure';
import Fastify from 'fastify';
import { PORT } from '../workload.js';
import { WORK } from './workload.js';

const app = Fastify();
// Its README has a delay of 1,000 ms, which is when these callers give up. It is tuned to the target here.
await app.register(underPressure, { maxEventLoopDelay: 75, maxEventLoopUtilization: 0.98, sampleInterval: 100 });
app.get('/health', { config: { pressureHandler() {} } }, () => ({ status: 'up' }));
for (const [path, work] of Object.entries(WORK)) app.get(path, work);
await app.listen({ port: PORT, host: '127.0.0.1' });
