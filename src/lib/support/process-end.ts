const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** The listeners that only save what is held, and leave it to others whether the process ends. */
const bystanders = new WeakSet<object>();

/** Whether the program has taken this signal over from the default, which ends it. */
export function isHandled(signal: NodeJS.Signals): boolean {
  return process.listeners(signal).some((listener) => !bystanders.has(listener));
}

/**
 * Calls `finish` when the process is about to end, and `flush` at a signal that may yet end it. Signals are watched only
 * once the returned function has been called. It gives `false` where the end could come without warning: on a worker
 * thread, and after a signal.
 */
export function beforeProcessEnds(flush: () => void, finish: () => void): () => boolean {
  let isWatching: boolean | undefined;

  // It goes first and leaves at once, so that the other listeners find things as they would be without it.
  const onSignal = (signal: NodeJS.Signals): void => {
    isWatching = false;
    if (process.listenerCount(signal) > 0) return flush();
    finish();
    process.kill(process.pid, signal);
  };
  bystanders.add(onSignal);
  process.on('exit', finish);

  return () => {
    if (isWatching !== undefined) return isWatching;
    isWatching = process.getBuiltinModule('node:worker_threads').isMainThread;
    if (isWatching) for (const signal of SIGNALS) process.prependOnceListener(signal, onSignal);
    return isWatching;
  };
}
