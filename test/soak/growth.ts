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

async function growthOf(parse, [start, unit, end], runs) {
  const sized = (size) => start + unit.repeat(size / unit.length) + end;
  return (await fastest(parse, sized(USUAL_SIZE * 10), runs)) / (await fastest(parse, sized(USUAL_SIZE), runs));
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
      let growth = await growthOf(parse, shape, 1);
      // A pause of the machine is not the parser's doing, so a suspect is measured again with care.
      for (let tries = 0; growth > MOST_GROWTH / 2 && tries < 6; tries++)
        growth = Math.min(growth, await growthOf(parse, shape, 5));
      assert.ok(
        growth <= MOST_GROWTH,
        `${name}: ten times ${JSON.stringify(shape)} takes ${growth.toFixed(0)} times as long`,
      );
      worst = Math.max(worst, growth);
    }
    log(`${name}: ten times the input takes at most ${worst.toFixed(0)} times as long`);
  }
}
