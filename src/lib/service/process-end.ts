const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** The listeners that only save what is held, and leave it to others whether the process ends. */
const bystanders = new WeakSet<object>();

/** Whether the program has taken this signal over from the default, which ends it. */
export function isHandled(signal: NodeJS.Signals): boolean {
  return process.listeners(signal).some((listener) => !bystanders.has(listener));
}

/**
 * Calls `finish` when the process is about to end, and `flush` at a signal that may yet end it. Signals are watched only
 * once the returned function has been called. It gives `false` on a worker thread, which can be ended without warning.
 */
export function beforeProcessEnds(flush: () => void, finish: () => void): () => boolean {
  const watched = new Set<NodeJS.Signals>();
  let isMainThread: boolean | undefined;

  // It goes first and leaves at once, so that the other listeners find things as they would be without it.
  const onSignal = (signal: NodeJS.Signals): void => {
    const isFatal = process.listenerCount(signal) === 0;
    if (isFatal) finish();
    else flush();
    watched.delete(signal);
    if (isFatal) process.kill(process.pid, signal);
  };
  bystanders.add(onSignal);
  process.on('exit', finish);

  return () => {
    if (watched.size === SIGNALS.length) return true;
    isMainThread ??= process.getBuiltinModule('node:worker_threads').isMainThread;
    if (!isMainThread) return false;
    for (const signal of SIGNALS) {
      if (!watched.has(signal)) process.prependOnceListener(signal, onSignal);
      watched.add(signal);
    }
    return true;
  };
}
