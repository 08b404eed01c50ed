import assert from 'node:assert/strict';
import fc from 'fast-check';
import { PARSERS, survive } from './parsers.ts';

/** A long header or URL. Ten times this is more than a request's head may be. */
const USUAL_SIZE = 2048;
/** Ten times the input takes about 10 times as long if the time is linear, and 100 times if it is quadratic. */
const MOST_GROWTH = 35;
/** Below this a time is mostly noise. */
const FLOOR_MS = 0.05;

async function fastest(parse, text, runs) {
  const times = [];
  while (times.length < runs) {
    const begin = performance.now();
    await survive(parse, text);
    times.push(performance.now() - begin);
  }
  return Math.max(FLOOR_MS, Math.min(...times));
}

async function growthOf(parse, [start, unit, end], size, runs) {
  const sized = (length) => start + unit.repeat(length / unit.length) + end;
  return (await fastest(parse, sized(size * 10), runs)) / (await fastest(parse, sized(size), runs));
}

/** A pause of the machine is not the parser's doing, so a suspect is measured again with care. */
async function steadyGrowth(parse, shape, size) {
  let growth = await growthOf(parse, shape, size, 1);
  for (let tries = 0; growth > MOST_GROWTH / 2 && tries < 6; tries++)
    growth = Math.min(growth, await growthOf(parse, shape, size, 5));
  return growth;
}

/**
 * Each element costs V8 three times as much once an array has about 16,000. That step comes once, whereas quadratic
 * time shows over the next tenfold too. A parser that does less there has refused the input, which proves nothing.
 */
async function judgeGrowth(parse, shape) {
  const growth = await steadyGrowth(parse, shape, USUAL_SIZE);
  if (growth <= MOST_GROWTH) return { growth, isLinear: true };
  const further = await steadyGrowth(parse, shape, USUAL_SIZE * 10);
  return { growth, isLinear: further > 2 && further <= MOST_GROWTH };
}

/** Repeats short runs of each parser's tokens, which is what makes a parser that backtracks or rescans slow. */
export async function checkGrowth(samples, log) {
  for (const [name, [tokens, parse]] of Object.entries(PARSERS)) {
    const run = (minLength) =>
      fc.array(fc.constantFrom(...tokens), { minLength, maxLength: 3 }).map((list) => list.join(''));
    const shapes = [
      ...tokens.map((token) => ['', token, 'x']),
      ...fc.sample(fc.tuple(run(0), run(1), run(0)), { seed: 9, numRuns: samples }),
    ];
    let worst = 0;
    for (const shape of shapes) {
      const { growth, isLinear } = await judgeGrowth(parse, shape);
      assert.ok(isLinear, `${name}: ten times ${JSON.stringify(shape)} takes ${growth.toFixed(0)} times as long`);
      worst = Math.max(worst, growth);
    }
    log(`${name}: ten times the input takes at most ${worst.toFixed(0)} times as long`);
  }
}
