/**
 * Monotonic milliseconds, for timing requests. It uses `process.hrtime`, because `process.uptime` takes twice as long,
 * and the first use of `performance` loads a module.
 */
export function clock(): number {
  const time = process.hrtime();
  return time[0] * 1000 + time[1] / 1e6;
}
