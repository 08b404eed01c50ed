import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { route, ServerResponse, ServerSentEvent, serve, toHttpHandler } from 'sluice';
import { withLookUp } from 'sluice/contract';
import { securityHeaders } from 'sluice/filters';
import { resources } from 'sluice/resources';
import { build } from 'vite';
import { ROOT } from '../support/process.ts';
import { openPage } from '../support/programs.ts';
import { projectWith } from '../support/project.ts';

const LIBRARIES = {
  valibot:
    "import * as v from 'valibot'; const [text, date, big, file, object] = [v.string(), v.date(), v.bigint(), v.file(), v.object];",
  zod: "import * as z from 'zod'; const [text, date, big, file, object] = [z.string(), z.date(), z.bigint(), z.file(), z.object];",
  arktype:
    "import { type } from 'arktype'; const [text, date, big, file, object] = [type('string'), type('Date'), type('bigint'), type('File'), type];",
};

const CONTRACTS = `
import { authentication, bytesOf, endpoint, eventsOf, formOf, GET, POST, PUT, socketOf, streamOf } from 'sluice/contract';
const Note = object({ text, at: date, big });
export const user = authentication({ type: 'http', scheme: 'bearer' });
export const endpoints = {
  add: endpoint(POST('/notes/{topic}'), { auth: user, body: Note, responses: { 201: Note, 409: Note }, responseHeaders: { 201: object({ location: text }) } }),
  list: endpoint(GET('/notes'), { query: object({ since: date }), responses: { 200: streamOf(Note) } }),
  feed: endpoint(GET('/feed'), { responses: { 200: eventsOf(Note) } }),
  attach: endpoint(POST('/attach'), { body: formOf(object({ text, file })), responses: { 200: text } }),
  echo: endpoint(PUT('/echo'), { body: bytesOf('text/csv'), responses: { 200: bytesOf('text/csv') } }),
  chat: endpoint(GET('/chat'), { responses: { 101: socketOf({ in: Note, out: Note }) } }),
};`;

const PAGE = `
import { FetchResponseError, fetchClientFor } from 'sluice/contract';
import { endpoints } from './contracts.js';
const client = fetchClientFor(endpoints, { auth: 'token' });
const note = { text: 'é\\n', at: new Date(5), big: 2n ** 64n };
const all = async (source) => { const list = []; for await (const each of source) list.push(each); return list; };
const failure = (call) => call.catch((error) => [error instanceof FetchResponseError, error.status, error.problem?.code ?? error.body.at]);
async function chat(message) {
  const socket = await client.chat();
  socket.send(message);
  for await (const answer of socket) return answer;
}
async function aborted() {
  const controller = new AbortController();
  const socket = await client.chat({ signal: controller.signal });
  controller.abort();
  return all(socket).catch(({ name }) => name);
}
globalThis.run = async () => ({
  added: await client.add.entity({ path: { topic: 'a b' }, body: note }),
  conflict: await failure(client.add({ path: { topic: 'taken' }, body: note })),
  refused: await failure(client.add({ path: { topic: 'a' }, body: note, auth: 'wrong' })),
  list: await all(client.list({ query: { since: note.at } })),
  feed: (await all(client.feed())).map(({ id, data }) => [id, data]),
  attached: await client.attach({ body: { text: note.text, file: new File(['abc'], 'ü.txt') } }),
  echoed: await new Blob(await all(client.echo({ body: new Blob(['a,b']) }))).text(),
  chat: await chat(note),
  invalid: await chat({}).catch(({ code, closeCode }) => [code, closeCode]),
  aborted: await aborted(),
});`;

const note = { text: 'é\n', at: new Date(5), big: 2n ** 64n };

function routesFor({ endpoints, user }) {
  const isKnown = (request) => request.headers.get('authorization') === 'Bearer token';
  const { add, list, feed, attach, echo, chat } = withLookUp(endpoints, user, isKnown);
  const ok = ServerResponse.ok();
  return route(add, (request, { body }) => {
    const topic = request.pathVariable('topic');
    return (topic === 'taken' ? ServerResponse.status(409) : ServerResponse.created(`/${topic}`)).bodyValue(body);
  })
    .andRoute(list, (_, { query }) => ok.body([note, { ...note, at: query.since }]))
    .andRoute(feed, () => ok.body([new ServerSentEvent({ id: 1, data: note })]))
    .andRoute(attach, async (_, { body }) => ok.bodyValue(`${body.text}${body.file.name}${await body.file.text()}`))
    .andRoute(echo, (_, { body }) => ok.body(body))
    .andRoute(chat, () => ServerResponse.webSocket((messages) => messages));
}

for (const [library, schemas] of Object.entries(LIBRARIES))
  test(`a page with ${library}, built by Vite, calls each kind of endpoint in Chromium`, async (t) => {
    const root = projectWith({
      ...(library !== 'valibot' && { [`node_modules/${library}`]: { link: join(ROOT, 'node_modules', library) } }),
      'index.html': '<script type="module" src="./page.js"></script>',
      'contracts.js': schemas + CONTRACTS,
      'page.js': PAGE,
    });
    const warnings = [];
    const onwarn = ({ message }) => warnings.push(message);
    const buildTo = (outDir, external) =>
      build({ root, logLevel: 'silent', build: { outDir, modulePreload: false, rollupOptions: { external, onwarn } } });
    await buildTo('site', []);
    assert.deepEqual(warnings, []);

    const routes = routesFor(await import(pathToFileURL(join(root, 'contracts.js')))).and(
      resources('/**', join(root, 'site')),
    );
    // ArkType compiles its own checks, which a strict policy forbids.
    const filters = library === 'arktype' ? [] : [securityHeaders()];
    const server = await serve(toHttpHandler(routes, { filters }), { port: 0 });
    t.after(() => server.close());
    const page = await openPage(t);
    await page.goto(`${server.url}/index.html`);
    assert.deepEqual(await page.evaluate(() => globalThis.run()), {
      added: { status: 201, headers: { location: '/a%20b' }, body: note },
      conflict: [true, 409, note.at],
      refused: [true, 401, 'SLUICE_UNAUTHORIZED'],
      list: [note, note],
      feed: [['1', note]],
      attached: 'é\nü.txtabc',
      echoed: 'a,b',
      chat: note,
      invalid: ['SLUICE_SOCKET_CLOSED', 1008],
      aborted: 'AbortError',
    });

    await buildTo('own', [library]);
    const loaded = await page.evaluate(
      () => performance.getEntriesByType('resource').filter(({ name }) => name.endsWith('.js')).length,
    );
    assert.equal(loaded, library === 'arktype' ? 2 : 1);
    const entry = readdirSync(join(root, 'own/assets')).find((name) => name.startsWith('index'));
    const size = gzipSync(readFileSync(join(root, 'own/assets', entry))).length;
    t.diagnostic(`${size} bytes, gzipped`);
    assert.ok(size <= 15 * 1024, `${size} bytes`);
  });

test('the build for browsers stops at the first issue of a large invalid answer', async () => {
  const { endpoint, fetchClientFor, GET } = await import('../../dist/lib/contract/browser.mjs');
  const v = await import('valibot');
  let checked = 0;
  const Row = v.pipe(
    v.number(),
    v.check((id) => ++checked > 0 && id > 0),
  );
  const rows = endpoint(GET('/rows'), { responses: { 200: v.array(Row) } });
  const answering = (value) =>
    fetchClientFor({ rows }, { baseUrl: 'http://127.0.0.1', fetch: async () => Response.json(value) }).rows();
  assert.deepEqual(await answering([1, 2]), [1, 2]);
  checked = 0;
  await assert.rejects(answering(Array(5000).fill(0)), { name: 'SluiceError' });
  assert.equal(checked, 1);
});
