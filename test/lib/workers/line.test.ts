import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Line } from '../../../src/lib/workers/line.ts';

test('a Line holds the same members in the same order as a Set', () => {
  const property = fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(4)), { size: 'medium' }), (steps) => {
    const [line, set, members] = [new Line(), new Set(), [0, 1, 2, 3, 4].map((id) => ({ id }))];
    const idsOf = (all) => [all.size, ...[...all].map(({ id }) => id)];
    for (const [joins, id] of steps) {
      for (const all of [line, set]) all[joins && !all.has(members[id]) ? 'add' : 'delete'](members[id]);
      assert.deepEqual(idsOf(line), idsOf(set));
    }
  });
  fc.assert(property, { seed: 1 });
});
