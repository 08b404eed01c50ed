import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { test } from 'node:test';
import { Context, Flux, Hooks, Mono, Schedulers, Sinks } from '../../../src/lib/reactive/index.ts';
import { turn } from '../../support/probe.ts';

const user = Context.key('user');
const readUser = Mono.deferContextual((context) => Mono.just(context.get(user) ?? 'nobody'));
const as = (name) => Context.of(user, name);

test('a Context is immutable, and its keys are told apart by identity', () => {
  const first = as('ada');
  assert.deepEqual(
    [first.put(user, 'bob').get(user), first.delete(user).has(user), first.get(user)],
    ['bob', false, 'ada'],
  );
  assert.equal(first.get(Context.key('user')), undefined);
});

test('a write is seen only above it, the nearest wins, and inners inherit', async () => {
  assert.equal(await readUser.contextWrite(as('near')).contextWrite(as('far')), 'near');
  assert.equal(
    await Mono.just(1)
      .contextWrite(as('above'))
      .flatMap(() => readUser),
    'nobody',
  );
  const inners = Flux.just(1)
    .flatMap(() => readUser.contextWrite(as('inner')))
    .concatWith(readUser);
  assert.deepEqual(await inners.collectList().contextWrite(as('outer')), ['inner', 'outer']);
});

test('an awaited Mono inherits the Context only under capture', async () => {
  const viaAwait = Mono.fromPromise(async () => {
    await turn();
    return await readUser;
  });
  assert.equal(await viaAwait.contextWrite(as('ada')), 'nobody');
  assert.equal(await viaAwait.contextCapture().contextWrite(as('ada')), 'ada');
  assert.equal(await viaAwait.contextWrite(as('ada')).contextCapture(), 'ada');
  assert.equal(Context.current().get(user), undefined);
});

test('capture reads from an AsyncLocalStorage, and restores it for signals from elsewhere', async () => {
  const storage = new AsyncLocalStorage();
  const tenant = Context.key('tenant', storage);
  const read = Mono.deferContextual((context) => Mono.just(context.get(tenant)));
  assert.equal(await storage.run('acme', async () => await read.contextCapture(tenant)), 'acme');

  const sink = Sinks.multicast();
  const seen = [];
  for (const name of ['a', 'b']) {
    sink
      .asFlux()
      .map(() => seen.push(storage.getStore()))
      .contextCapture(tenant)
      .contextWrite(Context.of(tenant, name))
      .subscribe();
  }
  storage.run('the emitter', () => sink.emitNext(1));
  assert.deepEqual(seen, ['a', 'b']);
});

test('checkpoint says where an error passed, once however often it does', async () => {
  const error = await Mono.error(new Error('boom'))
    .checkpoint('load user')
    .retry(3)
    .onErrorResume(async (caught) => caught);
  assert.equal(error.stack.match(/checkpoint "load user" at .*context\.test\.ts:\d+/g).length, 1);
});

test('onOperatorDebug names each operator and its line, until it is disposed', async () => {
  const fail = () =>
    Flux.range(1, 3)
      .filter(() => true)
      .single()
      .onErrorResume(async (error) => error.stack);
  const hook = Hooks.onOperatorDebug();
  const traced = fail();
  hook.dispose();
  assert.match(await traced, /passed through:\n {4}\* single at .*context\.test\.ts:\d+/);
  assert.doesNotMatch(await fail(), /passed through/);
});

test('onSchedule wraps timers and scheduler tasks', async () => {
  const storage = new AsyncLocalStorage();
  const hook = Hooks.onSchedule((task) => () => storage.run('wrapped', task));
  const read = () => storage.getStore() ?? 'plain';
  const seen = [await Mono.delay(1).map(read), await Mono.just(1).publishOn(Schedulers.eventLoop()).map(read)];
  hook.dispose();
  assert.deepEqual([...seen, await Mono.delay(1).map(read)], ['wrapped', 'wrapped', 'plain']);
});
