import assert from 'node:assert/strict';
import { test } from 'node:test';
import { GET, HttpError, Mono, route } from '../../../src/lib/index.ts';
import { errorPages, mustacheViews } from '../../../src/lib/views/index.ts';
import { bind } from '../../support/server.ts';
import { folderWith } from '../resources/folder.ts';

const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,*/*;q=0.8';

const routes = route(GET('/busy'), () =>
  Mono.error(new HttpError(429, '<b>Wait</b>', { headers: { 'retry-after': 5 } })),
).andRoute(GET('/bug'), () => Mono.error(new Error('secret')));

function site(views) {
  const client = bind(routes, { errorHandlers: [errorPages(views)] });
  const get = (path, accept = BROWSER) => client.get().uri(path).header('accept', accept).exchange();
  return { get, client, messages: () => client.logs.map(({ msg }) => msg) };
}

test('a browser gets the most exact template', async (t) => {
  const folder = folderWith(t, {
    'error/404.mustache': 'No {{{path}}}',
    'error/4xx.mustache': '{{status}} {{title}} {{code}} {{detail}}',
    'error/5xx.mustache': '{{detail}}{{cause}}{{stack}}',
  });
  const { get, messages } = site(mustacheViews(folder));
  await get('/absent').expectStatus(404).expectHeader('vary', 'Accept').expectText('No /absent');
  await get('/busy')
    .expectStatus(429)
    .expectHeader('retry-after', '5')
    .expectText('429 Too Many Requests HTTP_429 &lt;b&gt;Wait&lt;&#x2F;b&gt;');
  await get('/bug').expectStatus(500).expectText('The server failed to handle the request');
  assert.deepEqual(messages(), ['request failed']);
});

test('without a template the page is built in, escaped, and tells no secret', async (t) => {
  for (const views of [undefined, mustacheViews(folderWith(t, {}))]) {
    const { get } = site(views);
    await get('/busy')
      .expectHeader('content-type', 'text/html; charset=utf-8')
      .expectText(/<h1>429 Too Many Requests<\/h1>\n<p>&#60;b&#62;Wait/);
    await get('/bug')
      .expectStatus(500)
      .expectText(/^(?!.*secret)<!doctype/s);
  }
});

test('only a client that prefers HTML gets it', async () => {
  const { get, client } = site(undefined);
  for (const accept of ['*/*', 'application/json', 'text/html;q=0.5, */*', 'application/json, text/html', 'image/png'])
    await get('/absent', accept).expectHeader('content-type', 'application/problem+json');
  await client.get().uri('/absent').exchange().expectHeader('content-type', 'application/problem+json');
  for (const accept of ['TEXT/HTML', 'text/html, */*', 'application/json;q=0.9, text/html'])
    await get('/absent', accept).expectHeader('content-type', /^text\/html/);
});

test('a broken template or engine is logged beside the first error, and the built-in page sent', async (t) => {
  const throwing = () => assert.fail('broken');
  const broken = [
    mustacheViews(folderWith(t, { 'error/500.mustache': '{{#open}}', 'error/5xx.mustache': 'unused' })),
    mustacheViews(folderWith(t, { 'error/5xx.mustache': '{{> error/5xx}}' })),
    { exists: () => Mono.just(true), render: throwing },
    { exists: throwing, render: throwing },
  ];
  for (const views of broken) {
    const { get, messages } = site(views);
    await get('/bug')
      .expectStatus(500)
      .expectText(/<h1>500 Internal Server Error/);
    assert.deepEqual(messages(), ['error page failed', 'request failed']);
  }
});
