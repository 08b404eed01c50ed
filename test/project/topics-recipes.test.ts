import assert from 'node:assert/strict';
import { test } from 'node:test';
import { POST, route, ServerResponse, serve, toHttpHandler } from 'sluice';
import { WebClient } from 'sluice/client';
import { WebTestClient } from 'sluice/testing';
import { runSample } from '../support/docs.ts';

const sample = (t, isWanted, change = undefined) => runSample(t, 'docs/topics.md', isWanted, change);

test("the recipe relays a model's stream with its last line, and a refusal with its status", async (t) => {
  const { relay } = await sample(t, ({ path }) => path === 'relay.ts');
  const model = route(POST('/v1/chat/completions'), async (request) =>
    (await request.bodyToMono()).messages[0].content === 'busy'
      ? ServerResponse.status(429).build()
      : ServerResponse.ok().contentType('text/event-stream').bodyValue('data: {"delta":"Hi"}\n\ndata: [DONE]\n\n'),
  );
  const upstream = await serve(toHttpHandler(model), { port: 0 });
  const server = await serve(toHttpHandler(relay(WebClient.create(upstream.url))), { port: 0 });
  t.after(() => Promise.all([server.close(), upstream.close()]));
  const ask = (body) => fetch(`${server.url}/chat`, { method: 'POST', body });
  assert.equal(await (await ask('hello')).text(), ':\n\ndata:{"delta":"Hi"}\n\ndata:[DONE]\n\n');
  assert.equal((await ask('busy')).status, 429);
});

async function startChat(t, change = (code) => code) {
  const byHeader = `import { authentication } from 'sluice/contract';
    const auth = authentication({ type: 'apiKey', in: 'header', name: 'x-name' }, ({ headers }) => ({ name: headers.get('x-name') }));`;
  const { routes, logouts } = await sample(
    t,
    ({ code }) => code.includes('logouts') && code.includes('socketOf'),
    (code) => change(code.replace(/^declare const auth.*$/m, byHeader)),
  );
  const server = await serve(toHttpHandler(routes), { port: 0 });
  t.after(() => server.close());
  const enter = (name) => WebTestClient.bindToServer(server.url).get().uri('/chat').header('x-name', name).webSocket();
  return { enter, logouts };
}

test('the chat recipe asks a client to connect again when a logout may have been lost', async (t) => {
  const { enter } = await startChat(t, (code) => code.replace('subscribe(name)', "subscribe(name, { after: '1-1' })"));
  assert.equal((await (await enter('Ada')).closeStatus).code, 1012);
});

test("the chat recipe ends all of a user's sockets at logout, and nobody else's", async (t) => {
  const { enter, logouts } = await startChat(t);
  const [phone, laptop, other] = [await enter('Ada'), await enter('Ada'), await enter('Grace')];
  phone.send({ text: 'Bye' });
  for (const socket of [phone, laptop, other])
    assert.deepEqual(await socket.receiveJson(), { from: 'Ada', text: 'Bye' });

  await logouts.publish('Ada', true);
  assert.deepEqual([(await phone.closeStatus).code, (await laptop.closeStatus).code], [1000, 1000]);
  other.send({ text: 'Still here' });
  assert.deepEqual(await other.receiveJson(), { from: 'Grace', text: 'Still here' });
  other.close();
});

test('the feed for signed-in users delivers messages, and ends at logout', async (t) => {
  const asAda = `import { authentication } from 'sluice/contract';
    const auth = authentication({ type: 'apiKey', in: 'header', name: 'x-name' }, () => 'Ada');`;
  const { routes, news, logouts } = await sample(
    t,
    ({ code }) => code.includes('logouts') && code.includes('eventsOf'),
    (code) => code.replace(/^declare const auth.*$/m, asAda),
  );
  const server = await serve(toHttpHandler(routes), { port: 0 });
  t.after(() => server.close());
  const feed = await fetch(`${server.url}/feed`, { headers: { 'x-name': 'Ada', accept: 'text/event-stream' } });
  await logouts.publish('Grace', true);
  await news.publish('all', { text: 'Hi' });
  await logouts.publish('Ada', true);
  assert.match(await feed.text(), /data:\{"text":"Hi"\}/);
});
