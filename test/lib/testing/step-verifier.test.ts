import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Context, Flux, Mono } from '../../../src/lib/reactive/index.ts';
import { StepVerifier, TestPublisher } from '../../../src/lib/testing/index.ts';

const HOUR = 3_600_000;
const of = (...values) => StepVerifier.create(Flux.just(...values));
const failing = StepVerifier.create(Mono.error(new RangeError('too far')));
const rogue = {
  subscribe: (subscriber) =>
    subscriber.onSubscribe({ request: () => [subscriber.onNext(1), subscriber.onNext(2)], cancel() {} }),
};

for (const [name, verify, message] of [
  [
    'a wrong value',
    () => of({ id: 1 }).expectNext({ id: 2 }).verifyComplete(),
    /Step 1, expectNext: expected onNext\({ id: 2 }\), but got onNext\({ id: 1 }\)/,
  ],
  [
    'a missing value',
    () => of(1).expectNext(1, 2).verifyComplete(),
    /Step 2.*expected onNext\(2\), but got onComplete\(\)/,
  ],
  ['an extra value', () => of(1, 2).expectNext(1).verifyComplete(), /expected onComplete\(\), but got onNext\(2\)/],
  [
    'a short count',
    () => of(1, 2).expectNextCount(3).verifyComplete(),
    /expected 3 values, but got onComplete\(\) after 2/,
  ],
  [
    'a failed test',
    () =>
      of(1)
        .expectNextMatches((value) => value > 1)
        .verifyComplete(),
    /but got onNext\(1\)/,
  ],
  [
    'a failed assertion',
    () =>
      of(1)
        .assertNext((value) => assert.equal(value, 2))
        .verifyComplete(),
    /1 !== 2/,
  ],
  ['an unexpected error', () => failing.verifyComplete(), /but got onError\(RangeError: too far\)/],
  [
    'an error of another class',
    () => failing.verifyError(TypeError),
    /expected onError\(TypeError\), but got onError\(RangeError/,
  ],
  ['an error with another message', () => failing.verifyError('too'), /expected onError\('too'\)/],
  ['an error with other properties', () => failing.verifyError({ code: 'X' }), /expected onError\({ code: 'X' }\)/],
  ['no error', () => of().verifyError(), /but got onComplete\(\)/],
  [
    'a broken silence',
    () =>
      StepVerifier.withVirtualTime(() => Mono.delay(99))
        .expectNoEvent(100)
        .thenCancel()
        .verify(),
    /no signal for 100 ms, but got onNext\(0\)/,
  ],
  [
    'a value without demand',
    () => StepVerifier.create(rogue, { initialRequest: 1 }).expectNext(1, 2).verifyComplete(),
    /never requested/,
  ],
  [
    'missing demand',
    () => StepVerifier.create(Mono.just(1), { initialRequest: 0, timeout: 20 }).expectNext(1).verifyComplete(),
    /thenRequest may be missing/,
  ],
  [
    'time that was not advanced',
    () =>
      StepVerifier.withVirtualTime(() => Mono.delay(HOUR), { timeout: 20 })
        .expectNext(0)
        .verifyComplete(),
    /3600000 ms away/,
  ],
]) {
  test(`StepVerifier fails on ${name}`, () => assert.rejects(verify, { name: 'AssertionError', message }));
}

test('a failure carries both values and points at the test', async () => {
  await assert.rejects(of(1).expectNext(2).verifyComplete(), {
    actual: 1,
    expected: 2,
    stack: /step-verifier\.test\.ts/,
  });
});

test('it can stop an endless synchronous source', () =>
  StepVerifier.create(Flux.range(0, Infinity))
    .thenConsumeWhile((value) => value < 5)
    .expectNext(5)
    .thenCancel()
    .verify());

test('an hour passes at once, through promises too, while other work keeps real time', async () => {
  const real = Mono.delay(HOUR).subscribe(() => assert.fail('a real timer was run early'));
  const minutely = () =>
    Flux.interval(60_000)
      .concatMap(async (tick) => await Mono.delay(1000).thenReturn(tick))
      .take(60);
  await Promise.all(
    [1, 2].map(() =>
      StepVerifier.withVirtualTime(minutely)
        .thenAwait(HOUR + 1000)
        .expectNextCount(60)
        .verifyComplete(),
    ),
  );
  real.dispose();
});

test('it passes a Context', () => {
  const key = Context.key('key');
  return StepVerifier.create(
    Mono.deferContextual((context) => Mono.just(context.get(key))),
    { context: Context.of(key, 7) },
  )
    .expectNext(7)
    .verifyComplete();
});

test('TestPublisher reports demand and cancellation, and refuses to overrun', async () => {
  const publisher = TestPublisher.create();
  assert.throws(() => publisher.assertSubscribers(1), /Expected 1 subscribers, but there are 0/);
  assert.throws(() => publisher.assertCancelled(), /there was none/);
  await StepVerifier.create(publisher, { initialRequest: 1 })
    .thenRun(() => assert.throws(() => publisher.assertRequested(2), /a demand of 2, but it is 1/))
    .thenRun(() => publisher.assertNotCancelled().next(1, 2))
    .expectNext(1)
    .verifyError({ code: 'SLUICE_OVERFLOW' });
  await StepVerifier.create(publisher).thenCancel().verify();
  assert.throws(() => publisher.assertNotCancelled(), /there were 1/);
});
