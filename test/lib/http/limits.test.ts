import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import * as v from 'valibot';
import { DEFAULT_LIMITS, multipartFields, parseJson, validate } from '../../../src/lib/http/index.ts';
import { launch } from '../../support/process.ts';

/** What an expression gives, or the code that it throws, in a process whose heap is too small for a limit that comes late. */
async function inSmallHeap(t, expression) {
  const program = `
    import * as v from 'valibot';
    import * as http from './src/lib/http/index.ts';
    console.log(await (async () => ${expression})().catch((error) => error.code));`;
  const { exited, output } = launch(t, [
    '--max-old-space-size=64',
    '--import=./test/support/typescript.mjs',
    '--input-type=module',
    '-e',
    program,
  ]);
  assert.equal(await exited, 0);
  return output.stdout.trim();
}

test('deep JSON is refused before it is parsed', async (t) => {
  assert.equal(await inSmallHeap(t, `http.parseJson('['.repeat(5e6) + ']'.repeat(5e6), 64)`), 'SLUICE_TOO_DEEP');
  assert.equal(await inSmallHeap(t, `http.parseJson('{"":'.repeat(2e6), 64)`), 'SLUICE_TOO_DEEP');
});

test('long JSON is judged as short JSON is', () => {
  const text = fc.string({ unit: fc.constantFrom('"', '\\', '[', ']', '{', '}', '\ud800', '__proto__'), maxLength: 4 });
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 5 },
      text,
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(text, tie('value'), { maxKeys: 3 }),
    ),
  }));
  const outcome = (source, depth) => {
    try {
      return parseJson(source, depth);
    } catch (error) {
      return error.status;
    }
  };
  const property = fc.property(value, fc.integer({ min: 1, max: 4 }), (each, depth) => {
    const source = JSON.stringify(each);
    assert.deepEqual(outcome(source.padEnd(100_000), depth), outcome(source, depth));
  });
  fc.assert(property, { seed: 4, numRuns: 1000 });
});

test("a form's fields are counted before they are made", async (t) => {
  const form = `http.parseForm(Buffer.alloc(15e6, 'ab&'), undefined, 1000)`;
  assert.equal(await inSmallHeap(t, form), 'SLUICE_TOO_MANY_PARTS');
});

test('the parts of one name go into one list, which is not copied for each', async (t) => {
  const body = Buffer.from(`${'--b\r\nContent-Disposition: form-data; name="same"\r\n\r\nx\r\n'.repeat(100)}--b--`);
  const { mock } = t.mock.method(Map.prototype, 'set');
  const fields = await multipartFields(body, 'multipart/form-data; boundary=b', DEFAULT_LIMITS, false);
  mock.restore();
  assert.equal(fields.get('same').length, 100);
  assert.equal(mock.calls.filter((call) => call.this === fields).length, 1);
});

test('a schema stops gathering issues', async (t) => {
  const rows = 'v.array(v.object({ a: v.string(), b: v.string() }))';
  for (const schema of [`v.object({ rows: ${rows} })`, `v.objectAsync({ rows: ${rows} })`]) {
    const check = `http.validate(${schema}, { rows: Array(300_000).fill({}) }, 'The body')`;
    assert.equal(await inSmallHeap(t, check), 'SLUICE_INVALID_VALUE');
  }
});

test('a large value gets the output and the issues that a small one does', (t) => {
  v.setGlobalConfig({ lang: 'de' });
  v.setGlobalMessage('Falsch', 'de');
  t.after(v.deleteGlobalConfig);
  const numbers = Array(5000).fill(1);
  const check = (item, value) => validate(v.array(item), value, 'The body');
  // The first option makes an issue for each, though the value is valid.
  assert.deepEqual(check(v.union([v.string(), v.pipe(v.number(), v.transform(String))]), numbers), numbers.map(String));
  assert.throws(() => check(v.number(), [...numbers, ...'abcdefg']), { message: /5004: Falsch; and 2 more$/ });
  assert.throws(
    () => check(v.string(), numbers),
    ({ message, extensions }) => message.endsWith('and many more') && extensions.issues.length === 100,
  );
});
