import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ServerResponse } from '../../src/lib/index.ts';
import { handling, listen, ok, onEachEngine } from '../support/server.ts';
import { head, parseResponses } from '../support/socket.ts';
import { sleep, until } from '../support/wait.ts';

const turn = () => new Promise(setImmediate);
const padded = (size) => ServerResponse.noContent().header('x-padding', 'h'.repeat(size));

/** Asks `batch` times at once, again and again, without reading, until the server closes or `count` have been sent. */
async function askWithoutReading(raw, request, batch, count) {
  raw.socket.pause();
  let sent = 0;
  for (; sent < count && !raw.socket.destroyed; sent += batch) {
    raw.write(request.repeat(batch));
    await turn();
    await turn();
  }
  return sent;
}

for (const [name, base, answer] of [
  ['bodies', 4000, (size) => ok('b'.repeat(size))],
  ['bodies that a promise gives', 4000, async (size) => ok('b'.repeat(size))],
  ['large heads and small bodies', 4000, (size) => padded(size).status(200).bodyValue('b')],
  [
    'large heads and large bodies',
    4000,
    (size) =>
      padded(size)
        .status(200)
        .bodyValue('b'.repeat(size * 3)),
  ],
  ['heads alone', 4000, (size) => padded(size).build()],
]) {
  onEachEngine(`pipelined ${name} reach a late reader whole, or its connection closes`, async (start) => {
    const server = await start(handling((request) => answer(Number(request.path.slice(1)))));
    // Where the kernel's buffer fills decides which write overflows.
    for (let size = base; size < base + 12 * 37; size += 37) {
      const raw = await server.connect();
      const sent = await askWithoutReading(raw, head(`GET /${size}`), 5, 1500);
      raw.socket.resume();
      await until(() => raw.isClosed() || parseResponses(raw.bytes()).length === sent);
      const expected = await answer(size);
      for (const { status, headers, names, text } of parseResponses(raw.bytes())) {
        assert.deepEqual(
          [status, headers['x-padding'], text(), names.includes('date')],
          [expected.status, expected.headers.get('x-padding'), expected.body ?? '', true],
        );
      }
      raw.socket.destroy();
    }
    assert.equal((await server.fetch(`/${base}`)).ok, true);
  });
}

onEachEngine(
  'pipelined POSTs reach a late reader whole while other connections wait for their answers',
  async (start) => {
    const server = await start(
      handling(async (request) =>
        request.method === 'POST' ? ok('b'.repeat(Number(await request.bodyToText()))) : turn().then(() => ok('late')),
      ),
    );
    let isOver = false;
    const keepAsking = async () => {
      while (!isOver) assert.equal(await (await server.fetch('/')).text(), 'late');
    };
    const others = Promise.all([keepAsking(), keepAsking(), keepAsking()]);
    for (let size = 4000; size < 4000 + 12 * 37; size += 37) {
      const raw = await server.connect();
      const sent = await askWithoutReading(raw, `${head('POST /', 'Content-Length: 4')}${size}`, 5, 1500);
      raw.socket.resume();
      await until(() => raw.isClosed() || parseResponses(raw.bytes()).length === sent);
      for (const { text } of parseResponses(raw.bytes())) assert.equal(text(), 'b'.repeat(size));
      raw.socket.destroy();
    }
    isOver = true;
    await others;
  },
);

for (const [name, answer] of [
  ['with a body', ok('b'.repeat(10_000))],
  ['with no body', padded(4000).build()],
  ['that say close', ServerResponse.ok().header('connection', 'close, x').bodyValue('b'.repeat(10_000))],
]) {
  test(`uWS does not keep without bound the answers ${name} that a client never reads`, async (t) => {
    let answered = 0;
    const server = await listen(
      t,
      handling(() => ++answered && answer),
    );
    const raw = await server.connect();
    await askWithoutReading(raw, head('GET /'), 1, 20_000);
    assert.ok(answered > 0 && answered < 5000, `${answered} answers were made`);
  });
}

test('a client that reads gets every answer, also the few that end their connection', async (t) => {
  const answers = { '/body': ok('é'.repeat(5000)), '/none': padded(4000).build() };
  const server = await listen(
    t,
    handling(
      ({ path }) => answers[path] ?? ServerResponse.from(answers['/body']).header('connection', 'close').build(),
    ),
  );
  for (const [path, method, text, length] of [
    ['/body', 'GET', 'é'.repeat(5000), '10000'],
    ['/none', 'GET', '', null],
    ['/closing', 'GET', 'é'.repeat(5000)],
  ]) {
    for (let count = 0; count < 700; count++) {
      const response = await server.fetch(path, { method });
      assert.equal(await response.text(), text);
      if (length !== undefined) assert.equal(response.headers.get('content-length'), length);
    }
  }
});

onEachEngine('a short pipeline is answered in full, whatever the size of its answers', async (start) => {
  const server = await start(handling(({ path }) => ok('b'.repeat(Number(path.slice(1))))));
  for (const size of [10, 5000, 20_000]) {
    await sleep(5);
    const raw = await server.connect(head(`GET /${size}`).repeat(5));
    assert.deepEqual(
      (await raw.responses(5)).map(({ body }) => body.length),
      Array(5).fill(size),
    );
  }
});

onEachEngine('close is heard among other options of Connection', async (start) => {
  const server = await start(handling(async ({ path }) => (path === '/none' ? padded(1).build() : ok('bye'))));
  for (const line of ['GET /', 'GET /none', 'HEAD /']) {
    const raw = await server.connect(head(line, 'TE: trailers', 'Connection: TE, close'));
    assert.match(await raw.untilClosed(), /^HTTP\/1.1 20[04] .*connection: close\r\n.*\r\n(bye)?$/is);
  }
});
