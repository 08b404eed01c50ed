import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import WebSocket from 'ws';
import { usersClient } from '../../src/examples/users/endpoints.ts';
import { WebClient } from '../../src/lib/client/index.ts';
import { Flux, ServerResponse } from '../../src/lib/index.ts';
import { follow, startUsers } from '../examples/users-suite.ts';
import { codeBlocks } from '../support/docs.ts';
import { startPostgres } from '../support/postgres.ts';
import { findProgram, freePort, scratchFolder, startProgram } from '../support/programs.ts';
import { handling, listen } from '../support/server.ts';
import { until } from '../support/wait.ts';

/** Runs the deployment page's own configuration, with free ports in place of its four. */
async function startNginx(t, ports) {
  const [port, folder] = [await freePort(), scratchFolder()];
  const { code } = codeBlocks('docs/deployment.md').find(({ language }) => language === 'nginx');
  const site = code
    .replace(/127\.0\.0\.1:808([123])/g, (_, index) => `127.0.0.1:${ports[index - 1]}`)
    .replace('listen 80;', `listen 127.0.0.1:${port};`);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((kind) => `${kind}_temp_path ${folder}/${kind};`)
    .join(' ');
  chmodSync(folder, 0o755);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; pid ${folder}/pid; events {} http { access_log off; ${temporary}\n${site} }`,
  );
  await startProgram(
    t,
    [findProgram('nginx', 'nginx', ['/usr/sbin']), '-e', 'stderr', '-c', join(folder, 'nginx.conf')],
    port,
  );
  return `http://127.0.0.1:${port}`;
}

test('three replicas behind nginx restart in turn under load, with no failed request and no lost write', async (t) => {
  const postgres = await startPostgres(t);
  const env = { DATABASE_URL: postgres.url, TRUSTED_PROXIES: '127.0.0.1', SHUTDOWN_DELAY_MS: '200' };
  const replicas = await Promise.all(
    [0, 1, 2].map(async () => startUsers(t, { ...env, PORT: String(await freePort()) })),
  );
  const users = usersClient(
    WebClient.create(
      await startNginx(
        t,
        replicas.map(({ port }) => port),
      ),
    ),
  );

  const [written, failures] = [[], []];
  const writeAndRead = (index) =>
    users.create({ body: { name: `User ${index}`, age: 1 } }).flatMap((user) => users.find({ path: user }));
  let restarting = true;
  t.after(() => {
    restarting = false;
  });
  const load = Promise.resolve(
    Flux.range(0, 200_000)
      .takeWhile(() => restarting)
      .flatMap(writeAndRead, 12)
      .onErrorContinue((error) => failures.push(error))
      .doOnNext(({ id }) => written.push(id))
      .count(),
  );
  const untilServing = ({ output }) =>
    until(() => output.stdout.split('"status":201').length > 20, 'a replica to get its share');
  for (const [index, replica] of replicas.entries()) {
    await untilServing(replica);
    replica.child.kill('SIGTERM');
    assert.equal(await replica.exited, 0);
    replicas[index] = await startUsers(t, { ...env, PORT: String(replica.port) });
    await untilServing(replicas[index]);
  }
  restarting = false;
  await load;
  assert.deepEqual(failures, []);
  assert.deepEqual(
    (await postgres.query('select id from users order by id')).map(({ id }) => id),
    written.sort((a, b) => a - b),
  );

  const feeds = [await follow(t, replicas[1]), await follow(t, { users })];
  const user = await replicas[0].users.create({ body: { name: 'Far away', age: 2 } });
  await until(() => feeds.every((heard) => heard().at(-1)?.user?.id === user.id));
});

test('a WebSocket passes through nginx', async (t) => {
  const { port } = await listen(
    t,
    handling(() => ServerResponse.webSocket((incoming) => incoming)),
  );
  const socket = new WebSocket((await startNginx(t, [port, port, port])).replace('http', 'ws'));
  await once(socket, 'open');
  socket.send('through');
  assert.equal(String((await once(socket, 'message'))[0]), 'through');
  socket.terminate();
});
