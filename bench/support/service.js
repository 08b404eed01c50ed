import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { ORIGIN, SAMPLE, SECURITY_HEADERS, TOKEN } from '../programs/service/workload.js';

/** With `Host`, what a browser's call has once it has passed a proxy. */
const headers = {
  'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  Accept: 'application/json',
  'Accept-Encoding': 'gzip, deflate, br',
  'Accept-Language': 'en-GB,en;q=0.9',
  Origin: ORIGIN,
  Referer: `${ORIGIN}/basket`,
  Authorization: `Bearer ${TOKEN}`,
  'X-Forwarded-For': '203.0.113.7',
  'X-Forwarded-Proto': 'https',
};

const expected = { id: 42, ...SAMPLE };

export const SERVICE_LOADS = {
  GET: { path: '/orders/42', headers, expected },
  POST: { path: '/orders', headers, body: JSON.stringify(SAMPLE), expected },
};

/** These belong to the engine under each server. */
const ENGINE_HEADERS = ['date', 'content-length', 'connection', 'keep-alive'];

/** Fails unless the server sends the agreed headers and no others, guards its input, and measures. */
export async function checkAnswers(url, { path, body }) {
  const call = (changed, target = path) =>
    fetch(url + target, {
      method: body ? 'POST' : 'GET',
      body,
      headers: { ...headers, 'Content-Type': 'application/json', ...changed },
    });
  const sent = [...(await call({ 'X-Request-Id': 'checked-1' })).headers]
    .filter(([name]) => !ENGINE_HEADERS.includes(name))
    .map(([name, value]) => [name, value.replace(/; ?charset=utf-8$/, '')]);
  assert.deepEqual(Object.fromEntries(sent), {
    'content-type': 'application/json',
    'x-request-id': 'checked-1',
    'access-control-allow-origin': ORIGIN,
    vary: 'Origin',
    ...SECURITY_HEADERS,
  });
  const stranger = await call({ Origin: 'https://other.example.com' });
  assert.equal(stranger.headers.get('access-control-allow-origin'), null);
  assert.match(stranger.headers.get('x-request-id'), /^[\da-f-]{36}$/);
  assert.equal((await call({ Authorization: `Bearer ${TOKEN.slice(0, -1)}x` })).status, 401);
  if (!body) assert.ok([400, 422].includes((await call({}, '/orders/first')).status));
  assert.match(
    await (await fetch(`${url}/metrics`)).text(),
    /http_request_duration_seconds_count\{method="(GET|POST)",route="\/orders[^"]*",status="200"\} [1-9]/,
  );
}

/** Fails unless the log has a whole line for each of that many requests. */
export async function checkLog(path, requests) {
  let count = 0;
  for await (const text of createInterface({ input: createReadStream(path) })) {
    const { requestId, route, status, durationMs, remoteAddress } = JSON.parse(text);
    if (requestId && route?.startsWith('/orders') && status === 200 && durationMs >= 0 && remoteAddress) count++;
  }
  assert.ok(count >= requests, `${path} has ${count} lines for ${requests} requests`);
}
