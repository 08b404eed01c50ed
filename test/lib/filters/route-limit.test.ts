import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RouteLimit } from '../../../src/lib/filters/overload/route-limit.ts';

// A route is simulated here, with no real time, so that each case can run for minutes.

function seeded(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Arrivals at random, at `rateAt(now)` a second. `endOf(now, random)` says when a request that is let in is answered. */
function simulate({ seconds, rateAt, endOf, burstAt = () => 1, patience = Infinity, seed = 17 }) {
  const [limit, random] = [new RouteLimit(), seeded(seed)];
  const [running, calls] = [[], []];
  for (let now = 0; now < seconds * 1000; now += (-Math.log(random()) * 1000) / rateAt(now)) {
    while (running[0]?.end <= now) {
      const { at, end, crowd, succeeded } = running.shift();
      limit.release(end);
      limit.record(end, end - at, crowd, succeeded);
    }
    for (let count = burstAt(now); count > 0; count--) {
      const call = { at: now, admitted: limit.admit(now), crowd: limit.inFlight };
      calls.push(call);
      if (!call.admitted) continue;
      call.time = endOf(now, random) - now;
      Object.assign(call, { end: now + Math.min(call.time, patience), succeeded: call.time <= patience });
      running.splice(running.findLastIndex(({ end }) => end <= call.end) + 1, 0, call);
    }
  }
  return (from = 0, to = seconds) => {
    const within = calls.filter(({ at }) => at >= from * 1000 && at < to * 1000);
    const times = within.flatMap(({ time }) => time ?? []).sort((a, b) => a - b);
    return {
      share: times.length / within.length,
      rate: times.length / (to - from),
      p99: times[Math.floor(times.length * 0.99)],
    };
  };
}

/** `size` workers behind one queue. */
function pool(size, millisAt) {
  const freeAt = Array(size).fill(0);
  return (now, random) => {
    const first = freeAt.indexOf(Math.min(...freeAt));
    freeAt[first] = Math.max(now, freeAt[first]) + millisAt(now, random);
    return freeAt[first];
  };
}

const exponential = (mean) => (_, random) => -Math.log(random()) * mean;
const check = (isRight, figures) => assert.ok(isRight, JSON.stringify(figures));

for (const [name, size, millis, millisAt, longest] of [
  ['one quick worker', 1, 4, () => 4, 100],
  ['ten workers', 10, 20, () => 20, 120],
  ['ten uneven workers', 10, 20, exponential(20), 250],
  ['two slow workers', 2, 100, () => 100, 450],
  ['two hundred workers', 200, 200, () => 200, 550],
]) {
  const capacity = (size * 1000) / millis;
  for (const [start, calmFor] of [
    ['a warm', 10_000],
    ['a cold', 0],
  ]) {
    test(`${name} keep their capacity under three times as much, from ${start} start, and recover`, () => {
      const rateAt = (now) => capacity * (now > calmFor && now < 60_000 ? 3 : 0.5);
      const during = simulate({ seconds: 80, rateAt, endOf: pool(size, millisAt) });
      const flood = during(15, 60);
      check(flood.rate > 0.9 * capacity && flood.p99 < longest, flood);
      check(during(62).share > 0.99, during(62));
    });
  }
}

test('a queue that grows slowly is not learnt as usual', () => {
  const late = simulate({ seconds: 120, rateAt: () => 525, endOf: pool(10, () => 20) })(60);
  check(late.rate > 450 && late.p99 < 300, late);
});

for (const [name, millisAt] of [
  ['the same', () => 800],
  ['anything up to 2 s', (_, random) => 2000 * random()],
  ['exponential', exponential(500)],
  ['quick but for one in a hundred', (_, random) => (random() < 0.01 ? 5000 : 5)],
  ['quick or slow', (_, random) => (random() < 0.7 ? 2 : 2000)],
]) {
  test(`a route with no queue, whose time is ${name}, is not refused, though its load grows twentyfold`, () => {
    const endOf = (now, random) => now + millisAt(now, random);
    for (const seed of [1, 22, 333]) {
      const all = simulate({ seconds: 40, rateAt: (now) => (now < 20_000 ? 20 : 400), endOf, seed })();
      check(all.share > 0.999, all);
    }
  });
}

test('bursts of any size pass, while there is time between them', () => {
  const sizes = [10, 200, 30, 120];
  let count = 0;
  const all = simulate({
    seconds: 3000,
    rateAt: () => 0.01,
    burstAt: () => sizes[count++ % 4],
    endOf: pool(5, () => 20),
  })();
  check(all.share === 1 && count > 10, all);
});

test('a route that has only become slow is served again within two seconds', () => {
  const during = simulate({ seconds: 30, rateAt: () => 200, endOf: (now) => now + (now < 10_000 ? 10 : 500) });
  check(during(12).share === 1, during(12));
});

test('a pool that loses four fifths of its speed is kept at its new capacity', () => {
  const late = simulate({ seconds: 60, rateAt: () => 300, endOf: pool(10, (now) => (now < 10_000 ? 20 : 100)) })(15);
  check(late.rate > 90 && late.p99 < 500, late);
});

test('a resource that hangs gets a trickle, and all again within two seconds of its return', () => {
  const endOf = (now) => (now > 10_000 && now < 20_000 ? Infinity : now + 10);
  const during = simulate({ seconds: 30, rateAt: () => 200, endOf, patience: 1000 });
  check(during(13, 20).share < 0.1, during(13, 20));
  check(during(22).share === 1, during(22));
});
