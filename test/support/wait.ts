import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

/** Waits until `read` gives something truthy, and returns it. */
export async function until(read, what = String(read), limit = 20_000) {
  const deadline = Date.now() + limit;
  for (;;) {
    const value = await read();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await sleep(5);
  }
}

/** Waits until `read` has given the same for a while, and returns it: how a test sees that a producer has been stopped. */
export async function settled(read, quiet = 200) {
  const isQuiet = async () => {
    const before = read();
    await sleep(quiet);
    return read() === before;
  };
  await until(isQuiet, 'a value to stop changing');
  return read();
}
