/** Calls `proceed` with a value at once, or with a promise's value when the promise resolves. */
export function afterwards<T>(pending: T | Promise<T>, proceed: (value: T) => unknown): unknown {
  return pending instanceof Promise ? pending.then(proceed) : proceed(pending);
}
