import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { isCloneable } from '../../../src/lib/workers/protocol.ts';

function clones(value) {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

test('the quick test for plain data agrees with a trial copy', () => {
  const circular = { all: [] };
  circular.all.push(circular, circular);
  const throwing = Object.defineProperty({}, 'a', { enumerable: true, get: () => assert.fail() });
  const odd = [
    () => {},
    Symbol(),
    new Proxy({}, {}),
    Promise.resolve(),
    new WeakMap(),
    circular,
    throwing,
    Object.assign([], { a() {} }),
  ];
  const values = [
    fc.constantFrom(1, 'a', null, 2n, new Date(0), Buffer.alloc(1)),
    fc.nat(odd.length - 1).map((index) => odd[index]),
  ];
  const property = fc.property(fc.anything({ values, maxDepth: 2, maxKeys: 2, withMap: true }), (value) => {
    assert.equal(isCloneable(value), clones(value));
  });
  fc.assert(property, { seed: 40, numRuns: 1000 });
});
