import { execFileSync } from 'node:child_process';
import { generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AUDIENCE } from '../../programs/features/workload.js';
import { accepts, node, start } from '../program.js';
import { scratchFolder } from '../starter.js';

const PAGE = `<!doctype html><title>Customers</title><table>
{{#rows}}<tr><td>{{id}}<td>{{name}}<td>{{email}}<td>{{note}}<td>{{#tags}}<b>{{.}}</b>{{/tags}}
{{/rows}}</table>`;

const CERTIFICATE =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -keyout key.pem -out cert.pem ' +
  '-subj /CN=bench -addext subjectAltName=IP:127.0.0.1';

const REDIS = ['sh', '-c', 'exec redis-server --bind 127.0.0.1 --port "$PORT" --save ""'];

const base64url = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** Writes the files that the jobs need, and starts the services behind the servers, on the core of the load. */
export async function startFixtures({ needsRedis }) {
  const folder = scratchFolder();
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const files = {
    'public/small.css': 'p { margin: 0 }\n'.repeat(256),
    'public/large.jpg': randomBytes(1024 * 1024),
    'page.mustache': PAGE,
    'issuer.pem': publicKey.export({ type: 'spki', format: 'pem' }),
  };
  mkdirSync(join(folder, 'public'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  execFileSync('openssl', CERTIFICATE.split(' '), { cwd: folder, stdio: 'pipe' });
  const upstream = await start(node('programs/features/upstream.js'), { core: 1, env: { FOLDER: folder } });
  const redis = needsRedis ? await start(REDIS, { core: 1, probe: accepts }) : undefined;
  return {
    folder,
    certificate: readFileSync(join(folder, 'cert.pem')),
    env: { FOLDER: folder, UPSTREAM: upstream.url, REDIS: redis && `redis://127.0.0.1:${redis.port}` },
    /** A JWT that expires after that many seconds. */
    token(seconds) {
      const claims = { iss: upstream.url, aud: AUDIENCE, sub: 'ada', exp: Math.floor(Date.now() / 1000) + seconds };
      const signed = `${base64url({ alg: 'RS256', typ: 'JWT', kid: 'bench' })}.${base64url(claims)}`;
      return `${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`;
    },
    stop: () => Promise.all([upstream.stop(), redis?.stop()]),
  };
}
