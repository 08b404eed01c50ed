/** `BENCH_ROUNDS` trades time for steadier medians. */
export function rounds(usual) {
  return Number(process.env.BENCH_ROUNDS) || usual;
}

export function percentile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))];
}

/** The median of each number in the samples, and the samples themselves. */
function summarise(samples) {
  const median = (key) =>
    percentile(
      samples.map((each) => each[key]),
      0.5,
    );
  return { ...Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(key)])), samples };
}

async function inRounds(names, count, measureRound) {
  const all = [];
  for (let round = 0; round < count; round++) all.push(await measureRound(round));
  return Object.fromEntries(names.map((name) => [name, summarise(all.map((round) => round[name]))]));
}

/**
 * Measures each contender once a round, starting with another each time, so that a noisy minute hits them all.
 * `measure` gives an object of numbers; the result has the median of each, by contender.
 */
export function alternate(names, count, measure) {
  return inRounds(names, count, async (round) => {
    const measured = {};
    for (const index of names.keys()) {
      const name = names[(index + round) % names.length];
      measured[name] = await measure(name);
    }
    return measured;
  });
}

/** `alternate` for a difference of a few percent: all run at once, so that even a noisy second hits them alike. */
export function together(names, count, measure) {
  return inRounds(names, count, async () =>
    Object.fromEntries(await Promise.all(names.map(async (name) => [name, await measure(name)]))),
  );
}

/** One contender's figure over another's, round by round: the median, and the bounds of the middle half. */
export function ratio(one, other, key) {
  const ratios = one.samples.map((sample, round) => sample[key] / other.samples[round][key]);
  return { median: percentile(ratios, 0.5), low: percentile(ratios, 0.25), high: percentile(ratios, 0.75) };
}
