import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { hashSync } from 'bcryptjs';
import { startService } from '../support/process.ts';
import { chunk, exchange, head } from '../support/socket.ts';

const raw = 'sécret-€-4711';
const secured = hashSync(raw, 4);
const clean = JSON.stringify({ raw, secured });
const utf16le = (text) => Buffer.from(text, 'utf16le');
const JSON_TYPE = 'Content-Type: application/json';

test('input as people send it', async (t) => {
  const service = await startService(t, { LOG_LEVEL: 'debug' });
  const check = (body, type = 'application/json') =>
    service.post('/check', body, { headers: { 'content-type': type } });

  for (const [name, body, type] of [
    ['a UTF-8 byte-order mark', Buffer.from(`\ufeff${clean}`)],
    ['UTF-16LE with a mark', utf16le(`\ufeff${clean}`)],
    ['UTF-16BE with a mark', utf16le(`\ufeff${clean}`).swap16()],
    ['a mark that contradicts the charset', utf16le(`\ufeff${clean}`), 'application/json; charset=utf-8'],
    ['declared UTF-16LE', utf16le(clean), 'application/json; charset=UTF-16LE'],
    ['declared UTF-16, big-endian with no mark', utf16le(clean).swap16(), 'application/json; charset=utf-16'],
    [
      'declared windows-1252',
      Buffer.from(clean.replace('€', '\x80'), 'latin1'),
      'application/json;charset="Windows-1252"',
    ],
    [
      'declared ISO-8859-15',
      Buffer.from(clean.replace('€', '\xa4'), 'latin1'),
      'application/json; charset=iso-8859-15',
    ],
    ['UTF-8 labelled as ASCII', clean, 'application/json; charset=us-ascii'],
    ['a type in other letter case', clean, 'Application/JSON; Charset=UTF8'],
    ['more fields than needed', JSON.stringify({ raw, secured, user: 7 })],
    ['a body of exactly 16 KiB', Buffer.concat([Buffer.from(clean), Buffer.alloc(16_384, ' ')], 16_384)],
  ]) {
    await t.test(`${name} is read like plain UTF-8`, async () => assert.equal((await check(body, type)).status, 200));
  }

  for (const [name, status, detail, body, type] of [
    ['cut JSON', 400, /not valid JSON: it ends too early/, clean.slice(0, -1)],
    ['an unquoted password', 400, /not valid JSON/, `{"raw": ${raw}}`],
    ['a password that looks like a position', 400, /unexpected character$/, 'JSON at position 4711'],
    ['no body', 400, /no body/, ''],
    ['a bare string', 400, /Expected Object$/, JSON.stringify(raw)],
    ['null', 400, /Expected Object$/, 'null'],
    ['a number for a password', 400, /raw: Invalid type: Expected string$/, JSON.stringify({ raw: 4711, secured })],
    ['swapped fields', 400, /secured: Malformed/, JSON.stringify({ raw: secured, secured: raw })],
    ['undeclared Latin-1', 400, /not valid UTF-8.*charset/, Buffer.from(clean, 'latin1')],
    ['undeclared UTF-16', 400, /UTF-16/, utf16le('{"raw":"a"}')],
    ['cut UTF-16', 400, /not valid UTF-16/, utf16le(`\ufeff${clean}`).subarray(0, -1)],
    ['a lone surrogate', 400, /lone surrogate/, clean.replace('4711', '4711\\ud83c')],
    ['deep nesting', 400, /nested deeper.*64/, `${'['.repeat(5000)}${']'.repeat(5000)}`],
    ['one byte over 16 KiB', 413, /16384 bytes/, Buffer.alloc(16_385, ' ')],
    ['8 MiB', 413, /16384 bytes/, Buffer.alloc(8 << 20, ' ')],
    ['a form', 415, /Content-Type: application\/json/, clean, 'application/x-www-form-urlencoded'],
    ['an unknown charset', 415, /charset klingon/, clean, 'application/json; charset=klingon'],
    ['UTF-32', 415, /UTF-32/, Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0])],
  ]) {
    await t.test(`${name} is a ${status} problem that quotes nothing`, async () => {
      const response = await check(body, type);
      const text = await response.text();
      assert.equal(response.status, status);
      assert.equal(response.headers.get('content-type'), 'application/problem+json');
      assert.equal(JSON.parse(text).status, status);
      assert.match(JSON.parse(text).detail, detail);
      assert.doesNotMatch(text, /4711|cret/);
      assert.ok(!text.includes(secured.slice(7, 20)));
    });
  }

  await t.test('a compressed body is read, and a coding that is wrong or unknown is named', async () => {
    const post = (body, coding) => service.post('/check', body, { headers: { 'content-encoding': coding } });
    assert.equal((await post(gzipSync(clean), 'gzip')).status, 200);
    for (const [coding, status] of Object.entries({ gzip: 400, zstd: 415 })) {
      const response = await post(clean, coding);
      assert.equal(response.status, status);
      assert.match((await response.json()).detail, /Content-Encoding/);
    }
  });

  await t.test('every issue is listed', async () => {
    assert.deepEqual((await (await check('{"raw":[]}')).json()).issues, [
      { in: 'body', path: 'raw', message: 'Invalid type: Expected string' },
      { in: 'body', path: 'secured', message: 'Required' },
    ]);
  });

  await t.test('an oversized body is refused before it is sent', async () => {
    assert.equal(
      (await exchange(service.port, head('POST /check', JSON_TYPE, 'Content-Length: 1000000000'))).status,
      413,
    );
    const chunked = head('POST /check', JSON_TYPE, 'Transfer-Encoding: chunked') + chunk(' '.repeat(20_000));
    assert.equal((await exchange(service.port, chunked)).status, 413);
  });

  await t.test('an unknown path is 404, and a wrong method 405 with Allow', async () => {
    assert.equal((await service.get(`/check/${encodeURIComponent(raw)}`)).status, 404);
    const response = await service.get('/check');
    assert.equal(response.status, 405);
    assert.equal(response.headers.get('allow'), 'POST, OPTIONS');
  });

  await t.test('a head of 16 KiB works', async () => {
    const padding = 16_384 - head('GET /health', 'Cookie: ').length;
    assert.equal((await exchange(service.port, head('GET /health', `Cookie: ${'c'.repeat(padding)}`))).status, 200);
  });

  await t.test('the service carries on, and has logged no password or hash', async () => {
    assert.equal((await check(clean)).status, 200);
    const logged = service.output.stdout + service.output.stderr;
    assert.doesNotMatch(logged, /cret/);
    assert.ok(!logged.includes(secured.slice(7, 20)));
  });
});
