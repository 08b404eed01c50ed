import assert from 'node:assert/strict';
import { test } from 'node:test';
import { all, route } from '../../../src/lib/index.ts';
import { Flux, Mono, Retry } from '../../../src/lib/reactive/index.ts';
import { StepVerifier } from '../../../src/lib/testing/index.ts';
import { bind, ok } from '../../support/server.ts';

const [two, failing] = [Flux.just(1, 2), Flux.error(new Error('first'))];
const { webClient } = bind(route(all(), () => ok('')));

/** Each place that needs an answer at once, and what its message recommends. */
const TAKERS = [
  ['filter', /filterWhen/, (late) => two.filter(late).count()],
  ["a Mono's filter", /filterWhen/, (late) => Mono.just(1).filter(late)],
  ['filterWhen', /flatMap/, (late) => two.filterWhen(() => Mono.just(1).map(late)).count()],
  ...['takeWhile', 'takeUntil', 'handle', 'distinct', 'distinctUntilChanged', 'groupBy', 'collectMap'].map((name) => [
    name,
    new RegExp(`${name} .*concatMap`),
    (late) => Flux.from(two[name](late)).count(),
  ]),
  ...['onErrorResume', 'onErrorReturn', 'onErrorMap', 'doOnError'].map((name) => [
    `${name}'s filter`,
    /onErrorResume/,
    (late) => failing[name](late, () => []).count(),
  ]),
  ["onErrorContinue's filter", /onErrorResume/, (late) => two.map(assert.fail).onErrorContinue(late, String).count()],
  ['onErrorMap', /onErrorResume/, (late) => failing.onErrorMap(late).count()],
  ["Retry's filter", /onErrorResume/, (late) => failing.retryWhen(Retry.fixedDelay(1, 0).filter(late)).count()],
  ['onStatus', /second function/, (late) => webClient.get().retrieve().onStatus(late, String).bodyToText()],
  ...['expectNextMatches', 'assertNext', 'thenConsumeWhile'].map((name) => [
    name,
    new RegExp(`${name} .*concatMap`),
    (late) => StepVerifier.create(two)[name](late).thenCancel().verify(),
  ]),
  ['expectError', /expectError .*thenRun/, (late) => StepVerifier.create(failing).verifyError(late)],
];

for (const [name, message, run] of TAKERS) {
  test(`${name} fails if its function answers later`, async () => {
    for (const late of [async () => false, () => Mono.just(false), () => Flux.just(false)])
      await assert.rejects(async () => await run(late), { code: 'SLUICE_INVALID_ARGUMENT', message });
  });
}

test('another object counts as true, and a Mono may be its own key', async () => {
  assert.equal(await two.filter(() => ({})).count(), 2);
  const mono = Mono.just(1);
  assert.equal(await Flux.just(mono, mono).distinct().count(), 1);
});
