import assert from 'node:assert/strict';
import { test } from 'node:test';
import { launch } from '../support/process.ts';

test('the published types infer, narrow and refuse as test/types says', async (t) => {
  const { exited, output } = launch(t, ['node_modules/typescript/bin/tsc', '-p', 'test/types']);
  assert.equal(await exited, 0, output.stdout);
});
