const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** Signal listeners that only flush buffered data. They do not count as handling the signal. */
const passiveListeners = new WeakSet<object>();

/** Whether the program has its own listener for this signal, which replaces Node's default of ending the process. */
export function isHandled(signal: NodeJS.Signals): boolean {
  return process.listeners(signal).some((listener) => !passiveListeners.has(listener));
}

/**
 * Calls `finish` when the process is about to end, and `flush` at a signal that another listener handles. Signals are
 * watched only after the returned function has been called. That function returns `false` if the process could end
 * without warning: on a worker thread, and after a signal.
 */
export function beforeProcessEnds(flush: () => void, finish: () => void): () => boolean {
  let isWatching: boolean | undefined;

  // This listener runs first and is removed before it runs, so that other listeners that count listeners do not see it.
  const onSignal = (signal: NodeJS.Signals): void => {
    isWatching = false;
    if (process.listenerCount(signal) > 0) return flush();
    finish();
    process.kill(process.pid, signal);
  };
  passiveListeners.add(onSignal);
  process.on('exit', finish);

  return () => {
    if (isWatching !== undefined) return isWatching;
    isWatching = process.getBuiltinModule('node:worker_threads').isMainThread;
    if (isWatching) for (const signal of SIGNALS) process.prependOnceListener(signal, onSignal);
    return isWatching;
  };
}
