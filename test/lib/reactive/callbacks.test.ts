import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Flux, Hooks, Mono, Retry } from '../../../src/lib/reactive/index.ts';
import { droppedErrors, probe, turn } from '../../support/probe.ts';
import { until } from '../../support/wait.ts';

const [first, boom] = [new Error('first'), new Error('boom')];
const [two, failing] = [Flux.just(1, 2), Flux.error(first)];
const quiet = { onSubscribe: (subscription) => subscription.request(1), onNext() {}, onError() {}, onComplete() {} };
const throwing = () => {
  throw first;
};

/** Every place that takes a callback. An unhandled rejection would fail the test by itself. */
const TAKERS = {
  ...Object.fromEntries(
    `map filter handle scan reduce distinct distinctUntilChanged takeWhile takeUntil index collectMap flatMap flatMapSequential
     concatMap switchMap flatMapIterable filterWhen delayUntil expand switchOnFirst groupBy doOnNext doOnSubscribe doOnRequest
     doOnComplete doOnTerminate doFinally contextWrite andThen thenMany`
      .split(/\s+/)
      .map((name) => [name, (callback) => two[name](callback)]),
  ),
  ...Object.fromEntries(
    ['onErrorMap', 'onErrorResume', 'doOnError'].flatMap((name) => [
      [name, (callback) => failing[name](callback)],
      [`${name}'s test`, (callback) => failing[name](callback, () => [])],
    ]),
  ),
  ...Object.fromEntries(
    ['defer', 'deferContextual', 'create', 'error'].flatMap((name) => [
      [`Flux.${name}`, (callback) => Flux[name](callback)],
      [`Mono.${name}`, (callback) => Mono[name](callback)],
    ]),
  ),
  generate: (callback) => Flux.generate(callback),
  "generate's state": (callback) => Flux.generate(callback, (_, sink) => sink.complete()),
  fromCallable: (callback) => Mono.fromCallable(callback),
  'fromCallable, cancelled': (callback) => Mono.fromCallable(callback).timeout(0),
  zipWith: (callback) => two.zipWith(two, callback),
  zipWhen: (callback) => Mono.just(1).zipWhen(Mono.just, callback),
  "collectMap's entry": (callback) => two.collectMap(String, callback),
  doBeforeRetry: (callback) => failing.retryWhen(Retry.fixedDelay(1, 0).doBeforeRetry(callback)),
  "Retry's filter": (callback) => failing.retryWhen(Retry.fixedDelay(1, 0).filter(callback)),
  repeatWhenEmpty: (callback) => Mono.empty().repeatWhenEmpty(1, callback),
  onErrorContinue: (callback) => two.map(throwing).onErrorContinue(callback),
  onBackpressureDrop: (callback) => two.onBackpressureDrop(callback).delayElements(1),
  onBackpressureBuffer: (callback) => Flux.range(0, 9).onBackpressureBuffer(1, { onDrop: callback }).delayElements(1),
  onRequest: (callback) => Flux.create((sink) => sink.onRequest(callback)),
  onDispose: (callback) => Flux.create((sink) => [sink.onDispose(callback), sink.complete()]),
  doOnCancel: (callback) => two.doOnCancel(callback).take(1),
  doOnDiscard: (callback) => two.skip(1).doOnDiscard(callback),
  doOnSuccess: (callback) => Mono.just(1).doOnSuccess(callback),
  log: (callback) => two.log('test', callback),
  timeout: (callback) => two.concatWith(Flux.never()).timeout({ first: 1000, next: callback }),
  "using's acquire": (callback) => Flux.using(callback, () => two, String),
  "using's release": (callback) => Flux.using(String, () => two, callback),
  ...Object.fromEntries(
    ['onSubscribe', 'onNext', 'onError', 'onComplete'].map((name) => [
      `a Subscriber's ${name}`,
      (callback) =>
        Mono.create((sink) =>
          (name === 'onError' ? failing : name === 'onComplete' ? Flux.empty() : two).subscribe({
            ...quiet,
            onError: (error) => sink.error(error),
            [name]: callback,
          }),
        ),
    ]),
  ),
};

for (const [name, make] of Object.entries(TAKERS)) {
  test(`an async callback of ${name} that rejects is delivered or reported`, async (t) => {
    const dropped = droppedErrors(t);
    const subscriber = probe(
      make(async () => Promise.reject(boom)),
      { initial: Infinity },
    );
    await until(() => subscriber.error === boom || dropped.includes(boom), 'the error', 1000);
    subscriber.cancel();
    await turn();
    await turn();
  });
}

test('a promise that a mapper gives is not reported if the chain waits for it', async (t) => {
  const dropped = droppedErrors(t);
  const rejecting = Mono.just(1).map(async () => throwing());
  await assert.rejects(async () => await rejecting, first);
  await assert.rejects(async () => await rejecting.flatMap((promise) => promise), first);
  await turn();
  await turn();
  assert.deepEqual(dropped, []);
});

test('an async hook that rejects goes to the console', async (t) => {
  const { mock } = t.mock.method(console, 'error', () => {});
  const hook = Hooks.onErrorDropped(async () => Promise.reject(boom));
  failing.subscribe();
  hook.dispose();
  await turn();
  assert.deepEqual(
    mock.calls[0].arguments.filter((each) => each.startsWith('Error')),
    [boom.stack, first.stack],
  );
});

for (const [name, make] of Object.entries({
  onErrorResume: (callback) => failing.onErrorResume(callback),
  'an async onErrorResume': (callback) => failing.onErrorResume(async () => callback()),
  onErrorMap: (callback) => failing.onErrorMap(callback),
  "onErrorReturn's test": (callback) => failing.onErrorReturn(callback, 1),
  onErrorContinue: (callback) => two.map(throwing).onErrorContinue(callback),
  doBeforeRetry: (callback) => failing.retryWhen(Retry.fixedDelay(1, 0).doBeforeRetry(callback)),
})) {
  test(`what ${name} throws keeps the error that it was handling`, async (t) => {
    const dropped = droppedErrors(t);
    const failure = (error) =>
      make(() => assert.fail(error))
        .count()
        .then(assert.fail, (caught) => caught);
    assert.equal((await failure(new Error('second'))).suppressed, first);
    await failure(Object.freeze(new Error('frozen')));
    assert.deepEqual(dropped, [first]);
  });
}
