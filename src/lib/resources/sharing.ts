/**
 * Lets all callers in one turn of the event loop share one call of `start`. That call begins after the last of them has
 * asked, so no caller gets an answer that is older than its question.
 */
export function oncePerTurn<T>(start: () => T | Promise<T>): () => Promise<T> {
  let next: Promise<T> | undefined;
  return () => {
    next ??= new Promise(setImmediate).then(() => {
      next = undefined;
      return start();
    });
    return next;
  };
}

/** Keeps every result for as long as the returned function lives, which must be no longer than one turn's requests. */
export function onceForEach<T>(compute: (key: string) => Promise<T>): (key: string) => Promise<T> {
  const results = new Map<string, Promise<T>>();
  return (key) => {
    const result = results.get(key) ?? compute(key);
    results.set(key, result);
    return result;
  };
}
