import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { decodeText, toUtf8 } from '../../../src/lib/http/bodies/charset.ts';
import { parseWeightedList } from '../../../src/lib/http/index.ts';
import { Flux } from '../../../src/lib/reactive/index.ts';

const utf16 = (text) => Buffer.from(text, 'utf16le');

test('a text decodes the same whole and in chunks of any size', async () => {
  for (const [expected, bytes, charset] of [
    ['', Buffer.alloc(0)],
    ['é', Buffer.from('é')],
    ['\ufffd€', Buffer.from('\ufffd€'), 'US-ASCII'],
    ['a€', Buffer.from('\ufeffa€'), 'latin1'],
    ['\ufeffa', Buffer.from('\ufeff\ufeffa')],
    ['a😀', utf16('\ufeffa😀'), 'utf-8'],
    ['a😀', utf16('\ufeffa😀').swap16()],
    ['a😀', utf16('a😀'), 'utf-16'],
    ['a😀', utf16('a😀').swap16(), 'UTF-16'],
    ['€1', Buffer.from([0x80, 0x31]), 'windows-1252'],
    ['aあ', Buffer.from([0x61, 0x82, 0xa0]), 'Shift_JIS'],
  ]) {
    assert.equal(decodeText(bytes, charset), expected);
    for (let size = 1; size <= 5; size++) {
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
        bytes.subarray(index * size, (index + 1) * size),
      );
      assert.equal(Buffer.concat(await toUtf8(Flux.from(chunks), charset).collectList()).toString(), expected);
    }
  }
});

test('invalid bytes get 400, and an unknown charset gets 415', () => {
  assert.throws(() => decodeText(Buffer.from([0xef, 0xbb, 0xbf, 0xff]), undefined), { status: 400 });
  assert.throws(() => decodeText(Buffer.from([0x82]), 'shift_jis'), { status: 400 });
  for (const charset of ['klingon', 'utf-32', 'iso-2022-kr'])
    assert.throws(() => decodeText(Buffer.from('a'), charset), { status: 415 });
});

test('the encoding library is loaded only for a text that needs it', () => {
  const script = `
    const { decodeText } = await import('${new URL('../../../src/lib/http/bodies/charset.ts', import.meta.url)}');
    const { cache } = process.getBuiltinModule('node:module').createRequire(import.meta.url);
    for (const charset of [undefined, 'UTF-8', 'latin1']) {
      decodeText(Buffer.from('{"é":1}'), charset);
      console.log(Object.keys(cache).some((path) => path.includes('@exodus')));
    }`;
  const output = execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
  assert.equal(output.toString(), 'false\nfalse\ntrue\n');
});

test('a q-value is from 0 to 1, and is 1 if it is missing or is not a number', () => {
  const entries = parseWeightedList('A, b ; Q = 0.5, c;x="1,2";q=0, d;q=7, e;q=-1, f;q=high, g;q=.2');
  assert.deepEqual(
    entries.map(({ value, weight }) => `${value} ${weight}`),
    ['a 1', 'b 0.5', 'c 0', 'd 1', 'e 0', 'f 1', 'g 0.2'],
  );
});
