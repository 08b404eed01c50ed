import assert from 'node:assert/strict';
import { test } from 'node:test';
import { circuitBreaker, WebClient } from '../../../src/lib/client/index.ts';
import { fromFetchHandler, toFetchHandler } from '../../../src/lib/fetch/index.ts';
import { proxy } from '../../../src/lib/gateway/index.ts';
import { all, route } from '../../../src/lib/index.ts';
import { Flux, Mono } from '../../../src/lib/reactive/index.ts';
import { resources } from '../../../src/lib/resources/index.ts';
import { StepVerifier, WebTestClient } from '../../../src/lib/testing/index.ts';
import { mustacheViews } from '../../../src/lib/views/index.ts';
import { handling, ok } from '../../support/server.ts';

const [url, one] = ['http://127.0.0.1', Flux.just(1)];

for (const [name, option, call] of [
  ['Flux.create', 'bufferSize', (options) => Flux.create(String, options)],
  ['onBackpressureBuffer', 'overflow', (options) => one.onBackpressureBuffer(1, options)],
  ['timeout', 'next', (options) => one.timeout({ first: 1, ...options })],
  ['usingWhen', 'cancel', (options) => Mono.usingWhen(one, Mono.just, options)],
  ['cache', 'ttl', (options) => Mono.just(1).cache(options)],
  ['WebClient.create', 'filters', (options) => WebClient.create(url, options)],
  ["WebClient's tls", 'cert', (tls) => WebClient.create(url, { tls })],
  ['circuitBreaker', 'openFor', circuitBreaker],
  ['proxy', 'stripPrefix', (options) => proxy(url, options)],
  ["proxy's tls", 'cert', (tls) => proxy(url, { tls })],
  ['resources', 'cacheControl', (options) => resources('/**', '.', options)],
  ['mustacheViews', 'cache', (options) => mustacheViews('.', options)],
  ['StepVerifier.create', 'timeout', (options) => StepVerifier.create(one, options)],
  ['withVirtualTime', 'start', (options) => StepVerifier.withVirtualTime(() => one, options)],
  ['bindToRouterFunction', 'cookies', (options) => WebTestClient.bindToRouterFunction(route(all(), ok), options)],
  ['bindToServer', 'headers', (options) => WebTestClient.bindToServer(url, options)],
  ['fromFetchHandler', 'addressHeader', (options) => fromFetchHandler(String, options)],
  ['toFetchHandler', 'remoteAddress', (options) => toFetchHandler(handling(ok), options)],
]) {
  test(`${name} refuses an unknown option, and names the nearest one`, () => {
    const message = new RegExp(`nearest one is "${option}"`);
    assert.throws(() => call({ [`${option}x`]: 1 }), { code: 'SLUICE_INVALID_ARGUMENT', message });
  });
}

test('onBackpressureBuffer refuses an unknown strategy', () => {
  assert.throws(() => one.onBackpressureBuffer(1, { overflow: 'ERROR' }), /one of error, drop-oldest/);
});
