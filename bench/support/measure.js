/** `BENCH_ROUNDS` trades time for steadier medians. */
export function rounds(usual) {
  return Number(process.env.BENCH_ROUNDS) || usual;
}

export function percentile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))];
}

/**
 * Measures each contender once a round, starting with another each time, so that a noisy minute hits them all.
 * `measure` gives an object of numbers; the result has the median of each, by contender.
 */
export async function alternate(names, count, measure) {
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < count; round++) {
    for (const index of names.keys()) {
      const name = names[(index + round) % names.length];
      samples[name].push(await measure(name));
    }
  }
  const medians = (all) =>
    Object.fromEntries(
      Object.keys(all[0]).map((key) => [
        key,
        percentile(
          all.map((each) => each[key]),
          0.5,
        ),
      ]),
    );
  return Object.fromEntries(names.map((name) => [name, medians(samples[name])]));
}
