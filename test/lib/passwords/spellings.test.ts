import assert from 'node:assert/strict';
import { test } from 'node:test';
import { normalized, spellingsOf } from '../../../src/lib/passwords/spellings.ts';

test('each spelling is tried once, the typed one first, so ASCII costs one check', () => {
  assert.deepEqual(['plain', '\u00fc', 'u\u0308'].map(spellingsOf), [
    ['plain'],
    ['\u00fc', 'u\u0308'],
    ['u\u0308', '\u00fc'],
  ]);
});

test('a check tries the spelling from which a new hash is made', () => {
  for (const raw of ['', '\u00ea\u0323', '\u0958', '\ud800', `a${'\u0301'.repeat(30)}`, `a${'\u0301'.repeat(31)}`])
    assert.ok(spellingsOf(raw).includes(normalized(raw)));
});
