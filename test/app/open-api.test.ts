import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Validator } from '@seriousme/openapi-schema-validator';
import { generateSource } from 'oazapfts';
import { ROOT, startService } from '../support/process.ts';

test('/openapi.json is valid, and a client that an independent tool makes from it calls the service', async (t) => {
  const service = await startService(t);
  const document = await (await service.get('/openapi.json')).json();
  assert.deepEqual(await new Validator().validate(structuredClone(document)), { valid: true });
  assert.deepEqual(Object.keys(document.paths).slice(0, 4), ['/check', '/hash', '/health', '/ready']);

  // Inside the project, where the generated code finds its runtime.
  mkdirSync(join(ROOT, '.scratch'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.scratch', 'client-'));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'openapi.json'), JSON.stringify(document));
  writeFileSync(join(folder, 'client.ts'), await generateSource(join(folder, 'openapi.json')));

  const client = await import(pathToFileURL(join(folder, 'client.ts')).href);
  const options = { baseUrl: service.url };
  const { secured } = (await client.hash({ raw: 'lock' }, options)).data;
  const statuses = await Promise.all(
    ['lock', 'key', 5].map(async (raw) => (await client.check({ raw, secured }, options)).status),
  );
  assert.deepEqual(statuses, [200, 417, 400]);
});
