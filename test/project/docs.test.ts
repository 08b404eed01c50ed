import assert from 'node:assert/strict';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Settings } from '../../src/app/settings.ts';
import { serviceSettings } from '../../src/lib/settings/index.ts';
import { codeBlocks } from '../support/docs.ts';
import { launch, startService } from '../support/process.ts';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const EXAMPLES = readdirSync('src/lib', { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) => [...readFileSync(join('src/lib', file), 'utf8').matchAll(/@example\n \* ```ts\n(.*?) \* ```/gs)])
  .map(([, code]) => code.replace(/^ \* ?/gm, ''));

test('each entry point is used in an @example', () => {
  const entries = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(
    (entry) => !entry.endsWith('.json'),
  );
  assert.deepEqual(
    entries.filter((entry) => !EXAMPLES.join().includes(`from '${entry.replace('.', 'sluice')}'`)),
    [],
  );
});

test('every code sample compiles against the published types', async (t) => {
  mkdirSync('.scratch', { recursive: true });
  const folder = mkdtempSync('.scratch/docs-');
  t.after(() => rmSync(folder, { recursive: true }));
  // The samples of these two pages are files of a project, and their own tests run them.
  for (const page of PAGES.filter((each) => !['docs/clone.md', 'docs/tutorial.md'].includes(each))) {
    for (const [index, { code, path }] of codeBlocks(page)
      .filter(({ language }) => language === 'ts')
      .entries()) {
      writeFileSync(join(folder, path ?? `${page.replace(/\W/g, '-')}-${index}.ts`), code);
    }
  }
  for (const [index, code] of EXAMPLES.entries()) writeFileSync(join(folder, `example-${index}.ts`), code);
  assert.ok(readdirSync(folder).length > 20);
  writeFileSync(join(folder, 'tsconfig.json'), readFileSync('test/types/tsconfig.json'));
  const { exited, output } = launch(t, ['node_modules/typescript/bin/tsc', '-p', folder]);
  assert.equal(await exited, 0, output.stdout);
});

test("the README's request works as it is written", async (t) => {
  const [, path, body] = /curl .*:8080(\S+).*\n\s*-d '(.*)'/.exec(readFileSync('README.md', 'utf8'));
  assert.equal((await (await startService(t)).post(path, body)).status, 200);
});

test('every link between pages leads somewhere, and every setting is described', () => {
  const anchorsOf = (page) =>
    [...readFileSync(page, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  for (const page of PAGES) {
    for (const [link, file, anchor] of readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([\w./-]*)#?([\w-]*)\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      assert.ok(existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)), `${page}: ${link}`);
    }
  }
  const pageOf = (name) => (name in serviceSettings ? 'docs/service.md' : 'docs/password-service.md');
  assert.deepEqual(
    Object.keys(Settings.entries).filter((name) => !readFileSync(pageOf(name), 'utf8').includes(`| \`${name}\``)),
    [],
  );
});

test('the XML codec works as it is written', async (t) => {
  mkdirSync('.scratch', { recursive: true });
  const folder = mkdtempSync('.scratch/xml-');
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'xml.ts'), codeBlocks('docs/routing.md').find(({ path }) => path === 'xml.ts').code);
  const { handler } = await import(pathToFileURL(join(folder, 'xml.ts')).href);
  const { WebTestClient } = await import('sluice/testing');
  const post = (body, type = 'application/xml') =>
    WebTestClient.bindToHttpHandler(handler).post().uri('/orders').contentType(type).bodyValue(body).exchange();
  const receipt = '<receipt><item>Tea &amp; crème</item></receipt>';
  await post('\uFEFF<?xml version="1.0"?><order><item>Tea &amp; cr&#232;me</item></order>').expectText(receipt);
  await post(
    Buffer.from('<order><item>Tea &amp; crème</item></order>', 'latin1'),
    'text/xml; charset=ISO-8859-1',
  ).expectText(receipt);
  for (const bad of ['<order><item>Tea</order>', '<!DOCTYPE order><order/>', '<order/>'])
    await post(bad).expectStatus(400);
});
