import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { forwardedHeaders } from '../../../src/lib/filters/index.ts';
import { Flux, POST, route, ServerResponse, serve } from '../../../src/lib/index.ts';
import { launch } from '../../support/process.ts';
import { scratchFolder } from '../../support/programs.ts';
import { handling, listen, ok, onEachEngine, streaming } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';
import { sleep, until } from '../../support/wait.ts';

// What real clients send, and the places where people really listen.

const echo = (request) => request.bodyToText().map(ok);

onEachEngine('Expect gets exactly one 100, in any letter case and before any kind of answer', async (start) => {
  const routes = route(POST('/echo'), echo)
    .andRoute(POST('/empty'), (request) => request.bodyToText().thenReturn(ServerResponse.noContent().build()))
    .andRoute(POST('/stream'), (request) => streaming(request.bodyToText().flux().concatWith(Flux.interval(1).take(1))))
    .andRoute(POST('/large'), (request) => request.bodyToText().map((body) => ok(body.repeat(50_000))));
  const server = await start(routes);
  for (const spelling of ['100-continue', '100-Continue', '100-CONTINUE']) {
    for (const [path, status, body] of [
      ['/echo', 200, 'hi'],
      ['/empty', 204, ''],
      ['/stream', 200, '["hi",0]'],
      ['/large', 200, 'hi'.repeat(50_000)],
    ]) {
      const raw = await server.connect(head(`POST ${path}`, `Expect: ${spelling}`, 'Content-Length: 2'));
      assert.equal(await raw.untilText(/\r\n\r\n/), 'HTTP/1.1 100 Continue\r\n\r\n');
      raw.write('hi');
      await raw.responses(1);
      raw.write(head('GET /next'));
      const [first, second] = await raw.responses(2);
      assert.deepEqual([first.status, first.text(), second.status], [status, body, 404]);
      assert.equal(raw.text().match(/HTTP\/1\.1 100/g).length, 1);
    }
    const refused = await server.connect(head('POST /missing', `Expect: ${spelling}`, 'Content-Length: 9000000000'));
    assert.equal((await refused.responses())[0].status, 404);
  }
});

onEachEngine('a client that writes all of a long upload before it reads gets its 413', async (start) => {
  const raw = await (await start(handling(echo))).connect(head('POST /', `Content-Length: ${5 << 20}`));
  raw.socket.pause();
  for (let piece = 0; piece < 20; piece++) {
    await new Promise((resolve, reject) => raw.socket.write(Buffer.alloc(1 << 18), (e) => (e ? reject(e) : resolve())));
    await sleep(60);
  }
  raw.socket.resume();
  assert.equal((await raw.responses())[0].json().code, 'SLUICE_TOO_LARGE');
});

onEachEngine('two Host headers are refused', async (start) => {
  const raw = await (await start(handling(() => ok('x')))).connect(head('GET /', 'Host: other'));
  assert.match(await raw.untilClosed(), /^HTTP\/1\.1 400/);
});

test('on uWS an answer says how long its connection is kept, unless it closes', async (t) => {
  const closing = ServerResponse.ok().header('connection', 'close').build();
  const answers = { '/': ok('x'), '/stream': streaming(Flux.interval(1).take(2)), '/close': closing };
  const { port } = await listen(
    t,
    handling(({ path }) => answers[path]),
  );
  const hints = [];
  for (const path of Object.keys(answers))
    hints.push((await exchange(port, head(`GET ${path}`))).headers['keep-alive']);
  assert.equal((await exchange(port, head('GET /', 'Connection: close'))).headers['keep-alive'], undefined);
  assert.deepEqual(hints, ['timeout=8', 'timeout=8', undefined]);
});

const overSocket = async (socketPath, headers = {}) =>
  text((await once(get({ socketPath, headers, agent: false }), 'response'))[0]);

onEachEngine('a Unix socket is served, is not taken from a live server, and is removed at the close', async (start) => {
  const path = join(scratchFolder(), 'app.sock');
  const handler = handling((request) => ok(`<${request.remoteAddress}>`), {
    filters: [forwardedHeaders({ proxies: ['unix'] })],
  });
  const server = await start(handler, { path });
  assert.deepEqual([server.port, server.url, server.logs], [0, `http+unix://${encodeURIComponent(path)}`, []]);
  assert.equal(statSync(path).mode & 0o777, 0o777 & ~process.umask());
  await assert.rejects(start(handler, { path }), { code: 'SLUICE_PORT_TAKEN' });
  assert.deepEqual(
    [await overSocket(path), await overSocket(path, { 'x-forwarded-for': '203.0.113.7' })],
    ['<>', '<203.0.113.7>'],
  );
  await server.close();
  assert.ok(!existsSync(path));

  writeFileSync(path, 'precious');
  for (const bad of [path, join(path, '../missing/app.sock'), path + 'x'.repeat(200)])
    await assert.rejects(start(handler, { path: bad }), { code: 'SLUICE_CANNOT_LISTEN' });
  assert.ok(existsSync(path));
});

onEachEngine('a Unix socket that a killed process left behind is replaced', async (start, t) => {
  const path = join(scratchFolder(), 'app.sock');
  const { child, exited } = launch(t, ['-e', 'net.createServer().listen(process.argv[1])', path]);
  await until(() => existsSync(path));
  child.kill('SIGKILL');
  await exited;
  await start(
    handling(() => ok('again')),
    { path },
  );
  assert.equal(await overSocket(path), 'again');
});

test('an option that serve does not know or cannot honour throws, and a port as text names the cause', async () => {
  await assert.rejects(serve(handling(echo), { hostname: '0.0.0.0' }), /nearest one is "host"/);
  await assert.rejects(serve(handling(echo), { engine: 'uws', keepAliveTimeout: 1 }), /fixed keepAliveTimeout/);
  await assert.rejects(serve(handling(echo), { port: '0' }), /port must be a number, and is the text "0"/);
});
