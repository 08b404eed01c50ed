import assert from 'node:assert/strict';
import { test } from 'node:test';
import { circuitBreaker, WebClient } from '../../../src/lib/client/index.ts';
import { proxy } from '../../../src/lib/gateway/index.ts';
import { all, Flux, GET, Mono, route } from '../../../src/lib/index.ts';
import { Retry } from '../../../src/lib/reactive/index.ts';
import { metrics } from '../../../src/lib/telemetry/index.ts';
import { StepVerifier } from '../../../src/lib/testing/index.ts';
import { bind, ok } from '../../support/server.ts';
import { upstream } from '../../support/upstream.ts';

const OPEN = 'SLUICE_CIRCUIT_OPEN';
const down = Mono.error(Object.assign(new Error('down'), { code: 'down' }));
const status = (code) => Mono.just({ status: code });

/** Runs steps in virtual time. A number is a wait, and `[answer, expected]` a call. */
async function play(options, steps) {
  const script = () => {
    const breaker = circuitBreaker({ window: 4, openFor: 5000, ...options });
    const call = (answer, origin = 'http://a') =>
      Mono.defer(() => breaker({ origin }, () => answer))
        .map((response) => response.status)
        .onErrorResume(({ code }) => Mono.just(code));
    const run = (step) => {
      if (typeof step === 'number') return Mono.delay(step).ignoreElements();
      if (typeof step === 'function') return Mono.fromCallable(() => void step(call, breaker));
      return call(step[0], step[2]);
    };
    return Flux.from(steps).concatMap(run);
  };
  const expected = steps.filter(Array.isArray).map(([, outcome]) => outcome);
  await StepVerifier.withVirtualTime(script)
    .thenAwait(60_000)
    .expectNext(...expected)
    .verifyComplete();
}

const fails = [down, 'down'];
const works = [status(200), 200];
const refused = [status(200), OPEN];
const opens = [fails, fails, fails, fails, refused];
const stateIs = (state) => (_, breaker) => assert.equal(breaker.stats().state, state);

test('a circuit opens at the failure rate, probes after its time, and closes', () =>
  play({}, [
    works,
    fails,
    works,
    stateIs('closed'),
    [status(502), 502],
    stateIs('open'),
    refused,
    4999,
    refused,
    1,
    stateIs('half-open'),
    works,
    stateIs('closed'),
    fails,
    fails,
    fails,
    works,
  ]));

test('a probe that fails opens it again', () =>
  play({}, [...opens, 5000, fails, refused, 4999, refused, 1, works, works]));

test('failures that have left the window do not count', () =>
  play({}, [fails, works, works, works, fails, works, works, works, fails, works]));

test("a 4xx and the caller's own cancel count for nothing", () => {
  const cancelled = (call) => call(Mono.never()).subscribe().dispose();
  const aborted = [Mono.error(Object.assign(new Error(), { name: 'AbortError', code: 'abort' })), 'abort'];
  const missing = [status(404), 404];
  return play({}, [
    ...Array(5).fill([missing, cancelled, aborted]).flat(),
    ...opens,
    5000,
    cancelled,
    missing,
    stateIs('closed'),
  ]);
});

test('one probe runs at a time, and one that hangs is replaced', () =>
  play({}, [...opens, 5000, (call) => call(Mono.never()).subscribe(), refused, 5000, works, works]));

test('a late success from before it opened does not close it', () =>
  play({}, [(call) => call(Mono.delay(100).andThen(status(200))).subscribe(), ...opens, 200, refused]));

test('each origin has a circuit of its own', () => play({}, [...opens, [...works, 'http://b'], refused]));

test('bad options are refused', () => {
  for (const bad of [{ window: 0 }, { window: 5, minimumCalls: 6 }, { failureRate: 50 }, { openFor: -1 }])
    assert.throws(() => circuitBreaker(bad), { code: 'SLUICE_INVALID_ARGUMENT' });
});

test('retries that meet an open circuit send nothing, and end in an unlogged 503', async (t) => {
  const peer = await upstream(t, (_, response) => response.writeHead(500).end());
  const billing = circuitBreaker({ window: 2 });
  const monitor = metrics({ breakers: { billing } });
  const webClient = WebClient.create(peer.url, { filters: [billing] });
  const call = () => webClient.get().retrieve().bodyToText().retryWhen(Retry.fixedDelay(4, 1)).map(ok);
  const client = bind(route(GET('/'), call).and(monitor.routes), { filters: [monitor.filter] });
  await client
    .get()
    .uri('/')
    .exchange()
    .expectStatus(503)
    .expectHeader('retry-after', '5')
    .expectJsonLike({ code: OPEN });
  assert.deepEqual([peer.requests.length, client.logs], [2, []]);
  await client
    .get()
    .uri('/metrics')
    .exchange()
    .expectText(
      /refused_total\{route="\/",reason="circuit_open"\} 1\n.*breaker="billing",state="open"\} 1\n.*refused_calls_total\{breaker="billing"\} 3\n/s,
    );
});

test('the gateway stops forwarding to an upstream that is down', async (t) => {
  const peer = await upstream(t, (_, response) => response.end('up'));
  const client = bind(route(all(), proxy(peer.url, { filters: [circuitBreaker({ window: 2, failureRate: 1 })] })));
  await client.get().exchange().expectText('up');
  await peer.stop();
  for (const code of ['SLUICE_BAD_GATEWAY', 'SLUICE_BAD_GATEWAY', OPEN])
    await client.get().exchange().expectJsonLike({ code });
});
