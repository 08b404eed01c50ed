import { test } from 'node:test';
import fc from 'fast-check';
import { PARSERS, survive } from '../../soak/parsers.ts';

for (const [name, [tokens, parse]] of Object.entries(PARSERS)) {
  test(`no input crashes the parser of ${name}`, () => {
    const anyCharacter = fc.string({ unit: 'grapheme', maxLength: 2 });
    const text = fc
      .array(fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...tokens) }, anyCharacter), { maxLength: 30 })
      .map((list) => list.join(''));
    return fc.assert(
      fc.asyncProperty(text, (input) => survive(parse, input)),
      { seed: 9, numRuns: 2000 },
    );
  });
}
