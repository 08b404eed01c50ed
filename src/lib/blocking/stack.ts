const DEEPEST = 100;

/** The synchronous frames from the caller of `callee` outwards, as far as the request or task that they run in. */
export function framesAbove(callee: object): string[] {
  const holder: { stack?: string } = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = DEEPEST;
  Error.captureStackTrace(holder, callee as () => void);
  Error.stackTraceLimit = limit;
  const frames = (holder.stack ?? '')
    .split('\n')
    .slice(1)
    .map((frame) => frame.trim().replace(/^at /, ''));
  const entry = frames.findIndex((frame) => frame.includes('node:diagnostics_channel'));
  return entry < 0 ? frames : frames.slice(0, entry);
}

/**
 * Whether Node itself made the call, or a module is being loaded. Node reads modules synchronously, and a module's
 * top-level code counts as start-up.
 */
export function isNodesOwn(frames: readonly string[]): boolean {
  const isLoading = (frame: string): boolean => !frame.startsWith('async ') && frame.includes('node:internal/modules/');
  return (
    frames.some(isLoading) || /(^|\()node:(?!internal\/(timers|process\/task_queues)|events)/.test(frames[0] ?? '')
  );
}

export function isInside(frames: readonly string[], names: readonly string[]): boolean {
  return frames.some((frame) => {
    const called = /^(?:async |new )?(\S+) /.exec(frame)?.[1] ?? '';
    return names.some((name) => called === name || called.endsWith(`.${name}`));
  });
}
