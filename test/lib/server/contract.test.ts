import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { Flux, GET, HttpError, Mono, route, ServerResponse } from '../../../src/lib/index.ts';
import { turn } from '../../support/probe.ts';
import { handling, ok, onEachEngine, onEachHost, streaming } from '../../support/server.ts';
import { chunk, exchange, head } from '../../support/socket.ts';
import { sleep, until } from '../../support/wait.ts';

// What every engine must do, seen from a raw socket. On uWS, each of these is a trap.

const boom = new Error('boom');
const echo = (request) => request.bodyToText().map(ok);
const post = (target, body, ...headers) =>
  head(`POST ${target}`, `Content-Length: ${Buffer.byteLength(body)}`, ...headers) + body;

onEachEngine('a request is whole after other requests have run', async (start) => {
  const { port } = await start(
    handling(async (request) => {
      await sleep(20);
      const { method, path, query, headers, remoteAddress } = request;
      return ok([
        method,
        path,
        query,
        request.queryParam('q'),
        headers.get('x-a'),
        headers.get('x-empty'),
        [...request.cookies],
        remoteAddress,
        await request.bodyToText(),
      ]);
    }),
  );
  const send = (id) =>
    exchange(
      port,
      post(
        `/a%2Fb/../${id}?q=%2541+${id}`,
        `body ${id}`,
        `X-A: aé${id}`,
        'x-a: 2',
        'X-Empty:',
        'Cookie: a=1',
        'Cookie: b=2',
      ),
    );
  for (const [id, response] of (await Promise.all([0, 1, 2].map(send))).entries()) {
    const cookies = [
      ['a', '1'],
      ['b', '2'],
    ];
    assert.deepEqual(response.json(), [
      'POST',
      `/a%2Fb/../${id}`,
      `q=%2541+${id}`,
      `%41 ${id}`,
      `aé${id}, 2`,
      '',
      cookies,
      '127.0.0.1',
      `body ${id}`,
    ]);
  }
});

onEachHost('an HttpHandler that throws, fails, returns nothing or writes nothing is survived', async (start) => {
  const handlers = {
    '/throws': () => assert.fail('thrown'),
    '/fails': () => Mono.delay(1).andThen(Mono.error(new HttpError(418))),
    '/nothing': () => undefined,
    '/silent': () => Mono.delay(1).ignoreElements(),
    '/header': (response) => response.addHeaders({ x: 'a\r\nInjected: 1' }),
    '/status': (response) => response.setStatus(1000),
    '/number': (response) => response.send(5),
    '/element': (response) => response.writeWith(Flux.just(5)),
  };
  const server = await start((request, response) => handlers[request.path](response));
  const statuses = [];
  for (const path of Object.keys(handlers)) statuses.push((await exchange(server.port, head(`GET ${path}`))).status);
  assert.deepEqual(statuses, [500, 418, 500, 200, 500, 500, 500, 500]);
  assert.equal(server.logs.length, 6);
});

onEachHost('using a response that has ended, or whose client has left, is safe', async (start) => {
  const exchanges = [];
  const server = await start((request, response) => {
    exchanges.push({ request, response });
    return request.path === '/ended' ? Mono.empty() : Mono.never();
  });
  await exchange(server.port, post('/ended', 'unread'));
  const leaving = await server.connect(head('GET /left'));
  await until(() => exchanges.length === 2);
  leaving.socket.destroy();
  const [ended, left] = exchanges;
  await until(() => left.request.signal.aborted);

  assert.throws(() => ended.response.send('again'), { code: 'SLUICE_RESPONSE_COMMITTED' });
  assert.throws(() => ended.request.remoteAddress, { code: 'SLUICE_RESPONSE_ENDED' });
  await assert.rejects(async () => await ended.request.body.count(), { code: 'SLUICE_RESPONSE_ENDED' });
  assert.deepEqual([ended.request.headers.get('host'), ended.request.signal.aborted], ['test', false]);
  left.response.send('to nobody');
  await left.response.writeWith(Flux.just('to nobody'));
  assert.throws(() => left.request.remoteAddress, { code: 'SLUICE_CLIENT_GONE' });
});

for (const [how, leave] of Object.entries({
  closes: (socket) => socket.end(),
  resets: (socket) => socket.resetAndDestroy(),
})) {
  onEachHost(`a client that ${how} cancels the handler, which reading the body does not`, async (start) => {
    const log = [];
    const server = await start(
      handling((request) => {
        request.onFinished(({ status, completed, error }) => log.push([status, completed, error.code]));
        const waiting = Mono.never().doOnCancel(() => log.push(request.signal.reason.code));
        return request
          .bodyToText()
          .delayElement(20)
          .doOnNext(() => log.push(request.signal.aborted))
          .andThen(waiting);
      }),
    );
    const raw = await server.connect(post('/', 'all of it'));
    await until(() => log.length === 1);
    leave(raw.socket);
    await until(() => log.length === 3);
    assert.deepEqual([log, server.logs], [[false, 'SLUICE_CLIENT_GONE', [undefined, false, 'SLUICE_CLIENT_GONE']], []]);
  });
}

onEachHost('an awaited read fails when the client leaves midway, and nothing is logged', async (start) => {
  const log = [];
  const reading = async (request) => {
    log.push('reading');
    try {
      return ok(await request.bodyToText());
    } finally {
      log.push('unwound');
    }
  };
  const server = await start(handling(reading));
  const raw = await server.connect(`${head('POST /', 'Content-Length: 9')}half`);
  await until(() => log.length === 1);
  raw.socket.destroy();
  await until(() => log.length === 2);
  await turn();
  assert.deepEqual(server.logs, []);
});

onEachHost('the status comes first, and framing headers are never doubled', async (start) => {
  const builder = ServerResponse.status(201).headers({
    'x-text': 'é水',
    date: 'then',
    'transfer-encoding': 'chunked',
    'set-cookie': ['a=1', 'b=2'],
  });
  const routes = route(GET('/whole'), () => builder.header('content-length', 99).bodyValue('é')).andRoute(
    GET('/stream'),
    // A stream that ends before its first write is sent whole.
    () => builder.body(Flux.just(0).concatWith(Mono.fromCallable(() => turn().then(turn)).thenReturn(1))),
  );
  const { port } = await start(routes);
  for (const [path, framing, text] of [
    ['/whole', 'content-length', 'é'],
    ['/stream', 'transfer-encoding', '[0,1]'],
  ]) {
    const response = await exchange(port, head(`GET ${path}`));
    assert.deepEqual([response.status, response.headers['x-text'], response.text()], [201, 'é水', text]);
    const own = response.names.filter((name) =>
      /^(date|content-length|transfer-encoding|set-cookie|uwebsockets)$/.test(name),
    );
    assert.deepEqual(own.sort(), [framing, 'date', 'set-cookie', 'set-cookie'].sort());
  }
});

onEachHost('HEAD, 204 and 304 have no body, and leave the connection usable', async (start) => {
  const routes = route(GET('/text'), () => ok('twelve bytes'))
    .andRoute(GET('/later'), () => Mono.delay(1).thenReturn(ok('x'.repeat(100_000))))
    .andRoute(GET('/{status}'), (request) =>
      ServerResponse.status(Number(request.pathVariable('status'))).bodyValue('dropped'),
    );
  const server = await start(routes);
  const raw = await server.connect();
  const heads = () => raw.text().split('\r\n\r\n').slice(0, -1);
  for (const [index, line] of ['HEAD /text', 'HEAD /later', 'GET /204', 'GET /304', 'GET /text'].entries()) {
    raw.write(head(line));
    await until(() => heads().length > index);
  }
  const summary = heads().map(
    (text) => `${/^HTTP\/1.1 (\d+)/.exec(text)[1]} ${/content-length: (\d+)/i.exec(text)?.[1]}`,
  );
  assert.deepEqual(summary, ['200 12', '200 100000', '204 undefined', '304 undefined', '200 12']);
});

onEachEngine('Connection: close is honoured, and never lands in a streamed body', async (start) => {
  const closing = ServerResponse.ok().header('connection', 'close');
  const server = await start(
    route(GET('/whole'), () => closing.bodyValue('bye')).andRoute(GET('/stream'), () =>
      closing.body(Flux.interval(1).take(2)),
    ),
  );
  const whole = await server.connect(head('GET /whole'));
  assert.match(await whole.untilClosed(5000), /connection: close.*bye$/is);
  const stream = await server.connect(head('GET /stream', 'Connection: close'));
  assert.equal((await stream.responses())[0].text(), '[0,1]');
  await stream.untilClosed(5000);
});

onEachHost('empty chunks end nothing, and a declared length is enforced', async (start) => {
  const pieces = Flux.just('', 'ab', '', 'cd', '').delayElements(1);
  const server = await start(
    handling((request) =>
      ServerResponse.ok()
        .contentType('text/plain')
        .headers({ 'content-length': request.queryParam('length') })
        .body(pieces),
    ),
  );
  assert.equal(await (await server.fetch('/')).text(), 'abcd');
  const sized = await exchange(server.port, head('GET /?length=4'));
  assert.deepEqual([sized.headers['content-length'], sized.text()], ['4', 'abcd']);
  for (const length of [3, 5]) await assert.rejects(async () => (await server.fetch(`/?length=${length}`)).text());
  assert.deepEqual(
    server.logs.map(({ err }) => err.code),
    ['SLUICE_WRONG_LENGTH', 'SLUICE_WRONG_LENGTH'],
  );
});

onEachEngine('a failure before the first element is an error response, and after it a cut', async (start) => {
  const outcomes = [];
  const server = await start(
    handling((request) => {
      request.onFinished(({ status, completed }) => outcomes.push([status, completed]));
      return streaming(Flux.range(1, Number(request.query)).concatWith(Flux.error(boom)));
    }),
  );
  assert.equal((await exchange(server.port, head('GET /?0'))).status, 500);
  const text = await (await server.connect(head('GET /?2'))).untilClosed(5000);
  assert.match(text, /^HTTP\/1.1 200 .*\[1,2(\r\n)?$/s);
  assert.deepEqual(
    [outcomes, server.logs.map(({ err }) => err)],
    [
      [
        [500, true],
        [200, false],
      ],
      [boom, boom],
    ],
  );
});

onEachHost(
  'an event stream opens at once with a well-formed head, and a client that leaves cancels it',
  async (start) => {
    let cancelled = 0;
    const server = await start(
      handling(() =>
        streaming(
          Flux.never().doOnCancel(() => cancelled++),
          'text/event-stream',
        ),
      ),
    );
    const reader = (await server.fetch()).body.getReader();
    assert.equal(Buffer.from((await reader.read()).value).toString(), ':\n\n');
    await reader.cancel();
    await until(() => cancelled === 1);
  },
);

onEachEngine('an early answer reaches a client that is still sending', async (start) => {
  const routes = route(GET('/'), () => ok('next')).andRoute(
    (request) => request.path === '/later',
    async () => ServerResponse.status(401).build(),
  );
  const server = await start(routes);
  const raw = await server.connect();
  for (const [index, request] of [
    post('/now', 'x'.repeat(100_000)),
    post('/later', 'small'),
    head('GET /'),
  ].entries()) {
    raw.write(request);
    await raw.responses(index + 1);
  }
  assert.deepEqual(
    (await raw.responses(3)).map(({ status }) => status),
    [404, 401, 200],
  );
  assert.equal((await server.fetch('/now', { method: 'POST', body: Buffer.alloc(20 << 20) })).status, 404);

  // A remainder that is large or of unknown size is not waited for.
  for (const framing of ['Content-Length: 9000000000', 'Transfer-Encoding: chunked']) {
    assert.match(await (await server.connect(head('POST /now', framing))).untilClosed(5000), /^HTTP\/1.1 404/);
  }
});

onEachHost('a chunked body with Expect: 100-continue is read', async (start) => {
  const server = await start(handling(echo));
  const raw = await server.connect(head('POST /', 'Transfer-Encoding: Chunked', 'Expect: 100-continue'));
  await raw.untilText(/100 Continue/);
  raw.write(`${chunk('one ')}${chunk('two')}0\r\n\r\n`);
  assert.equal((await raw.responses())[0].text(), 'one two');
});

onEachEngine('ambiguous framing is refused, and nothing can be smuggled behind it', async (start) => {
  const served = [];
  const server = await start(handling((request) => ok(served.push(request.path))));
  const smuggled = head('GET /smuggled');
  for (const headers of [
    ['Content-Length: 0', `Content-Length: ${smuggled.length}`],
    ['Content-Length:', `Content-Length: ${smuggled.length}`],
    ['Content-Length:'],
    ['Content-Length: -1'],
    ['Transfer-Encoding: gzip'],
    ['Transfer-Encoding: chunked', 'Transfer-Encoding: identity'],
    ['Transfer-Encoding: chunked', 'Content-Length: 0'],
  ]) {
    for (const method of ['GET', 'POST']) {
      assert.match(
        await (await server.connect(head(`${method} /`, ...headers))).untilClosed(5000),
        /^HTTP\/1.1 400/,
        `${method} ${headers}`,
      );
      assert.doesNotMatch(
        await (await server.connect(head(`${method} /`, ...headers) + smuggled)).untilClosed(5000),
        /HTTP\/1.1 200/,
      );
    }
  }
  assert.match(await (await server.connect(head('F(O /'))).untilClosed(5000), /^HTTP\/1.1 400/);
  assert.deepEqual(served, []);
});

onEachEngine('a method is case-sensitive', async (start, _, engine) => {
  const { port } = await start(route(GET('/'), () => ok('x')));
  assert.equal((await exchange(port, head('get /'))).status, engine === 'uws' ? 405 : 400);
});

onEachHost('pipelined requests are answered in order, async handlers too', async (start) => {
  const server = await start(
    handling((request) =>
      request.method === 'POST' ? echo(request) : request.path === '/b' ? Promise.resolve(ok('b')) : streaming(['a']),
    ),
  );
  const raw = await server.connect(head('GET /a') + head('GET /b') + post('/', 'c') + head('GET /a'));
  assert.deepEqual(
    (await raw.responses(4)).map((response) => response.text()),
    ['["a"]', 'b', 'c', '["a"]'],
  );
});

onEachEngine('heads of 16 KiB work, and far larger ones are 431', async (start) => {
  const { port } = await start(handling((request) => ok(request.headers.get('x-pad').length)));
  const padding = 16_384 - head('GET /', 'X-Pad: ').length;
  assert.equal((await exchange(port, head('GET /', `X-Pad: ${'p'.repeat(padding)}`))).json(), padding);
  assert.equal((await exchange(port, head('GET /', `X-Pad: ${'p'.repeat(20_000)}`))).status, 431);
});

onEachEngine('the wiretap logs traffic with credentials masked', async (start) => {
  const server = await start(
    handling(() => ServerResponse.seeOther('/next?code=hunter2&page=2').cookie('id', 'hunter2').bodyValue('hunter2')),
    { wiretap: true },
  );
  await exchange(
    server.port,
    post(
      '/in?access_token=hunter2&q=plain',
      'hunter2',
      'Authorization: Bearer hunter2',
      'Cookie: a=hunter2',
      'X-Api-Key: hunter2',
    ),
  );
  await until(() => server.logs.some(({ msg }) => msg === 'wiretap end'));
  const logged = JSON.stringify(server.logs);
  assert.doesNotMatch(logged, /hunter2/);
  for (const shown of ['q=plain', 'page=2', 'authorization: ***', '"status":303', '"bytes":7'])
    assert.ok(logged.includes(shown), shown);
});

onEachHost('a Node stream whose response comes too late is closed, and cannot crash the process', async (start) => {
  const streams = [];
  const late = async (request) => {
    await once(request.signal, 'abort');
    return streaming(streams[streams.push(createReadStream(request.query)) - 1]);
  };
  const server = await start(handling(late, { timeout: 10 }));
  for (const file of ['package.json', 'no-such-file']) assert.equal((await server.fetch(`/?${file}`)).status, 503);
  await until(() => streams.length === 2 && streams.every(({ closed }) => closed));
});

onEachHost('an onFinished that rejects, and a problem that cannot be encoded, are logged', async (start) => {
  const server = await start((_, response) => {
    response.onFinished(() => Promise.reject(boom));
    throw new HttpError(409, 'Taken', { extensions: { id: 1n } });
  });
  assert.equal((await server.fetch()).status, 500);
  await until(() => server.logs.length === 2);
});

onEachEngine('a source that never ends after its declared length is released', async (start) => {
  let cancelled = 0;
  const source = Flux.just(Buffer.from('ab'))
    .concatWith(Flux.never())
    .doOnCancel(() => cancelled++);
  const server = await start(
    handling(() => ServerResponse.ok().header('content-length', 2).body(source)),
    { idleTimeout: 100 },
  );
  assert.equal((await exchange(server.port, head('GET /'))).text(), 'ab');
  await until(() => cancelled === 1);
});
