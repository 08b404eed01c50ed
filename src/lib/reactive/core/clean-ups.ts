/** The most clean-ups that are tracked. Above this number the oldest is forgotten, since it may never end. */
const MOST_REMEMBERED = 100_000;

interface CleanUp {
  readonly startedAt: number;
  onEnd: (() => void) | undefined;
}

/**
 * The running clean-ups of the whole process. After a cancel no subscriber waits for a clean-up, so shutdown finds it
 * here.
 */
const running = new Set<CleanUp>();

/** Starts tracking a clean-up. Call the returned function when the clean-up ends. */
export function noteCleanUp(): () => void {
  const cleanUp: CleanUp = { startedAt: performance.now(), onEnd: undefined };
  if (running.add(cleanUp).size > MOST_REMEMBERED) running.delete(running.values().next().value as CleanUp);
  return () => {
    running.delete(cleanUp);
    cleanUp.onEnd?.();
  };
}

/** Returns a promise for the end of each running clean-up that began since `time`, a value of `performance.now()`. */
export function cleanUpsSince(time: number): Promise<void>[] {
  return [...running]
    .filter(({ startedAt }) => startedAt >= time)
    .map(
      (cleanUp) =>
        new Promise((resolve) => {
          const earlier = cleanUp.onEnd;
          cleanUp.onEnd = () => resolve(earlier?.());
        }),
    );
}
