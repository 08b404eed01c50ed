import * as v from 'valibot';
import { uws } from './load-uws.js';
import { greeting, NewUser, otherPaths, PORT, userById } from './workload.js';

const json = (response, value) => response.writeHeader('content-type', 'application/json').end(JSON.stringify(value));
const greet = (response) => json(response, greeting());

const app = uws.App().get('/health', greet);
for (const path of otherPaths(':id')) app.get(path, greet);
app.get('/json', greet);
app.get('/users/:id', (response, request) => json(response, userById(request.getParameter(0))));
app.post('/users', (response) => {
  let earlier;
  response.onAborted(() => {});
  response.onData((chunk, isLast) => {
    const bytes = earlier ? Buffer.concat([earlier, Buffer.from(chunk)]) : Buffer.from(chunk);
    if (!isLast) {
      earlier = Buffer.from(bytes);
      return;
    }
    try {
      json(response, v.parse(NewUser, JSON.parse(bytes.toString())));
    } catch {
      response.writeStatus('400 Bad Request').end();
    }
  });
});
app.listen('127.0.0.1', PORT, () => {});
