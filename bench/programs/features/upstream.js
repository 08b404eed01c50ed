import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { FOLDER, PORT, rowsOf } from './workload.js';

// The service behind the gateway and the clients, and the issuer of the JWT.

const issuer = `http://127.0.0.1:${PORT}`;
const key = createPublicKey(readFileSync(join(FOLDER, 'issuer.pem'))).export({ format: 'jwk' });
const documents = {
  '/health': {},
  '/.well-known/openid-configuration': { issuer, jwks_uri: `${issuer}/keys` },
  '/keys': { keys: [{ ...key, kid: 'bench', alg: 'RS256', use: 'sig' }] },
  ...Object.fromEntries([1, 7, 1000].map((count) => [`/rows/${count}`, rowsOf(count)])),
};
const bodies = new Map(Object.entries(documents).map(([path, value]) => [path, Buffer.from(JSON.stringify(value))]));

createServer({ keepAliveTimeout: 600_000 }, ({ url }, response) => {
  const body = bodies.get(url);
  if (!body) return void response.writeHead(404).end();
  response.writeHead(200, { 'content-type': 'application/json', 'content-length': body.length }).end(body);
}).listen(PORT, '127.0.0.1');
