import { createServer } from 'node:http';

const server = createServer(({ url }, response) => {
  if (url === '/silent') return console.log('{"msg":"asked"}');
  response.write(`${process.env.NAME} ${url}`);
  if (url !== '/unfinished') response.end();
}).listen(0, '127.0.0.1', () =>
  console.log(JSON.stringify({ msg: 'listening', url: `http://127.0.0.1:${server.address().port}` })),
);
