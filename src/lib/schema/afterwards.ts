/** Goes on with a value at once, or when its promise has settled. */
export function afterwards<T>(pending: T | Promise<T>, proceed: (value: T) => unknown): unknown {
  return pending instanceof Promise ? pending.then(proceed) : proceed(pending);
}
