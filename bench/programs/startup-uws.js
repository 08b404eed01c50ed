import 'valibot';
import { uws } from './load-uws.js';

uws
  .App()
  .get('/health', (response) => response.writeHeader('content-type', 'application/json').end('{"status":"up"}'))
  .listen('127.0.0.1', Number(process.env.PORT), () => {});
