import { threadId } from 'node:worker_threads';

const seen = [];

export const thread = () => threadId;
export const nothing = () => null;
export const echo = async (...args) => args;
export const remember = (value) => [...seen.slice(0, seen.push(value))];
export const die = () => process.exit(3);
export const unsendable = () => () => {};
export const crashLater = () => void setTimeout(() => fail(), 10);

/** Counts itself in at `cells[0]`, and blocks until `cells[1]` is set. */
export function block(cells) {
  Atomics.add(cells, 0, 1);
  Atomics.wait(cells, 1, 0);
  return threadId;
}

export function fail() {
  throw Object.assign(new RangeError('too far', { cause: new Error('the root') }), {
    code: 'E_FAR',
    limit: 3,
    retry() {},
  });
}

export const nested = (depth) => JSON.parse('['.repeat(depth) + ']'.repeat(depth));

export const dieOfNull = () =>
  new Promise(() =>
    setTimeout(() => {
      throw null;
    }),
  );

export async function refuse() {
  const { HttpError } = await import('../../../dist/lib/index.mjs');
  throw new HttpError(422, 'No such colour', {
    code: 'COLOUR',
    headers: { 'x-hint': 'red' },
    extensions: { tried: 2 },
  });
}

export const failAll = () => Promise.any([Promise.reject(new TypeError('one')), Promise.reject(2)]);
export const abort = () => AbortSignal.abort().throwIfAborted();
