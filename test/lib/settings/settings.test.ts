import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { type } from 'arktype';
import * as v from 'valibot';
import * as z from 'zod';
import { readSettings, secretSetting, serviceSettings } from '../../../src/lib/service/index.ts';

test('a plain object mixes the common settings with the schemas of any library', () => {
  const schema = { ...serviceSettings, SEATS: z.coerce.number().default(40), URL: type('string.url') };
  const given = { PORT: '81', URL: 'http://a.test' };
  assert.deepEqual(readSettings(schema, given), {
    ...readSettings(v.object(serviceSettings), given),
    SEATS: 40,
    URL: given.URL,
  });
  assert.throws(
    () => readSettings(schema, { PORT: 'hidden', SEATS: 'hidden', URL: 'hidden' }),
    ({ message }) => /PORT: .*SEATS: .*URL: /.test(message) && !message.includes('hidden'),
  );
  assert.throws(() => readSettings(z.object({ ...serviceSettings }), {}), /HOST has a valibot schema.*plain object/);
});

test('a secret of any library comes from its file, and must not be empty', (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'settings-'));
  t.after(() => rmSync(folder, { recursive: true }));
  const KEY_FILE = join(folder, 'key');
  writeFileSync(KEY_FILE, 'abc\n');
  const text = z.string();
  const secret = secretSetting(text);
  const keys = [secret, secret.min(2).optional(), secret.transform(String), secretSetting(text.default('a'))];
  for (const schema of [
    ...keys.flatMap((KEY) => [{ KEY }, z.object({ KEY }), z.object({ KEY }).transform((all) => all)]),
    { KEY: secretSetting(type('string')) },
    { KEY: v.optional(secretSetting(v.string())) },
  ]) {
    assert.deepEqual(readSettings(schema, { KEY_FILE }), { KEY: 'abc' });
    assert.throws(() => readSettings(schema, { KEY: '' }), /KEY: it is empty/);
  }
  assert.deepEqual(readSettings({ KEY: text.optional() }, { KEY: '', KEY_FILE }), {});
});
