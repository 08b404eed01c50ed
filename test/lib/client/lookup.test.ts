import assert from 'node:assert/strict';
import { test } from 'node:test';
import { WebClient } from '../../../src/lib/client/index.ts';
import { upstream } from '../../support/upstream.ts';

async function get(t, url, options) {
  const client = WebClient.create(undefined, options);
  t.after(() => client.close());
  return client.get().uri(url).retrieve().bodyToText();
}
const hello = (_, response) => response.end('hello');
const refusal = new Error('private address');
const isRefusal = (error) => error.code === 'SLUICE_UPSTREAM_UNREACHABLE' && error.cause === refusal;

test('a call goes to the address that lookup gives, as one address or as a list', async (t) => {
  const { url } = await upstream(t, hello);
  for (const answer of ['127.0.0.1', [{ address: '127.0.0.1', family: 4 }]])
    for (const target of [url, url.replace('127.0.0.1', 'shop.localhost')])
      assert.equal(await get(t, target, { lookup: (_host, _options, done) => done(null, answer) }), 'hello');
});

test('lookup refuses names and every spelling of an IP address, directly and after a redirect', async (t) => {
  const inner = await upstream(t, hello);
  let location = '';
  const outer = await upstream(t, (_, response) => response.writeHead(302, { location }).end());
  for (const [host, expected] of [
    ['localhost', 'localhost'],
    ['127.0.0.1', '127.0.0.1'],
    ['0x7f.1', '127.0.0.1'],
    ['[::ffff:127.0.0.1]', '::ffff:7f00:1'],
  ]) {
    const asked = [];
    const lookup = (name, _, done) => {
      asked.push(name);
      done(name === 'outer.localhost' ? null : refusal, '127.0.0.1');
    };
    location = inner.url.replace('127.0.0.1', host);
    await assert.rejects(get(t, location, { lookup }), isRefusal);
    await assert.rejects(get(t, outer.url.replace('127.0.0.1', 'outer.localhost'), { lookup }), isRefusal);
    assert.deepEqual(asked, [expected, 'outer.localhost', expected]);
  }
  assert.equal(inner.requests.length, 0);
});

test('a lookup that throws, rejects, stays silent or names another address allows nothing', async (t) => {
  const { url, requests } = await upstream(t, hello);
  const throwing = () => {
    throw refusal;
  };
  for (const target of [url, url.replace('127.0.0.1', 'localhost')]) {
    for (const lookup of [throwing, async () => throwing()])
      await assert.rejects(get(t, target, { lookup }), isRefusal);
    await assert.rejects(get(t, target, { lookup() {}, connectTimeout: 10 }), { code: 'SLUICE_UPSTREAM_TIMEOUT' });
  }
  await assert.rejects(
    get(t, url, { lookup: (_host, _options, done) => done(null, '127.0.0.2') }),
    /with that address/,
  );
  assert.equal(requests.length, 0);
});

test('lookup must be a function, and a proxy would bypass it', () => {
  assert.throws(() => WebClient.create(undefined, { lookup: true }), /must be a function/);
  assert.throws(() => WebClient.create(undefined, { lookup() {}, proxy: 'http://127.0.0.1' }), /cannot be combined/);
});
