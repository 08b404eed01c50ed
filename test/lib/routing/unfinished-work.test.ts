import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Flux, Mono, serve } from '../../../src/lib/index.ts';
import { bind, handling, ok, streaming } from '../../support/server.ts';
import { sleep, until } from '../../support/wait.ts';

const awaiting = async (request, next) => await next(request);
const fallback = Mono.just(ok('fallback'));

for (const [name, filters] of Object.entries({
  'timed out around an async filter': [(request, next) => next(request).timeout(20, fallback), awaiting],
  raced: [(request, next) => Promise.race([next(request), sleep(20).then(() => ok('fallback'))])],
  'left running': [(request, next) => next(request).subscribe(undefined, () => {}) && ok('fallback')],
}))
  test(`a next that is ${name} is cancelled when its request ends`, async () => {
    const log = [];
    const longPoll = ({ signal }) => {
      signal.addEventListener('abort', () => log.push(signal.reason.code));
      return Mono.never().doOnCancel(() => log.push('cancelled'));
    };
    const client = bind(handling(longPoll, { filters }));
    await client.get().exchange().expectText('fallback');
    await until(() => log.length === 2);
    assert.deepEqual([log, client.logs], [['SLUICE_CANCELLED', 'cancelled'], []]);
  });

test('the signal of an async handler aborts if a filter has stopped waiting for it, and only then', async () => {
  for (const [delay, isAborted] of [
    [200, true],
    [1, false],
  ]) {
    const signals = [];
    const handler = ({ signal }) => sleep(signals.push(signal) && delay).then(() => ok('own'));
    await bind(
      handling(handler, { filters: [(request, next) => next(request).timeout(isAborted ? 20 : 20_000, fallback)] }),
    )
      .get()
      .exchange();
    assert.equal(signals[0].aborted, isAborted);
  }
});

test('a next that is called after its request has ended fails, and runs no handler', async () => {
  for (const callsBefore of [0, 1]) {
    const [handled, later] = [[], []];
    const filter = async (request, next) => {
      later.push(() => next(request));
      return callsBefore ? await next(request) : ok('');
    };
    await bind(handling(() => ok(handled.push(1)), { filters: [filter] }))
      .get()
      .exchange();
    await assert.rejects(async () => await later[0](), { code: 'SLUICE_CANCELLED' });
    assert.equal(handled.length, callsBefore);
  }
});

test('a close with no timeout waits for the clean-up of a stream', async () => {
  let isReleased = false;
  const release = () => sleep(100).then(() => (isReleased = true));
  const feed = Flux.usingWhen(Mono.just(1), () => Flux.never(), release);
  const server = await serve(
    handling(() => streaming(feed, 'text/event-stream')),
    { port: 0 },
  );
  const response = await fetch(server.url);
  await Promise.all([server.close({ timeout: Infinity }), response.text()]);
  assert.ok(isReleased);
});
