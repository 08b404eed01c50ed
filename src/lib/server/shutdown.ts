import { cleanUpsSince } from '../reactive/index.ts';
import { LONGEST_TIMER } from '../support/index.ts';
import type { Listener } from './engine.ts';
import type { Traffic } from './traffic.ts';

/** Lets the last responses leave, and requests that were already on their way arrive. */
const GRACE = 50;
/** A proxy goes on using its kept-alive connections until each has been told to close, and may not repeat a POST. */
const QUIET_PERIOD = 500;

/** Ends just after the sockets have been read, so that nothing that has arrived goes unseen. */
function pause(millis: number): Promise<void> {
  return new Promise((resolve) => setTimeout(() => setImmediate(resolve), millis));
}

/** A stream or socket that has been ended may still be releasing what it held, and may need the service's resources for that. */
async function awaitCleanUps(since: number, timeLeft: () => number): Promise<void> {
  for (let all = cleanUpsSince(since); all.length > 0 && timeLeft() > 0; all = cleanUpsSince(since))
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, Math.min(timeLeft(), LONGEST_TIMER));
      Promise.all(all).then(() => resolve(clearTimeout(timer)));
    });
}

/** Stops accepting, and drops the connections once they have gone quiet, or at the deadline. */
export async function shutDown(listener: Listener, traffic: Traffic, timeout: number): Promise<void> {
  const start = performance.now();
  const deadline = start + timeout;
  const timeLeft = (): number => deadline - performance.now();
  const endedAtFirst = traffic.ended;
  listener.stopAccepting();
  traffic.beginClosing();
  for (let isQuiet = false; !isQuiet && timeLeft() > 0; ) {
    await traffic.untilIdle(timeLeft());
    const { ended } = traffic;
    await pause(Math.max(0, Math.min(ended === endedAtFirst ? GRACE : QUIET_PERIOD, timeLeft())));
    isQuiet = traffic.isIdle && traffic.ended === ended;
  }
  if (timeLeft() <= 0) {
    traffic.endByForce();
    await pause(GRACE);
    traffic.endByForce();
    await pause(0);
  }
  listener.close();
  traffic.stop();
  // A clean-up that has already run for longer than the timeout is taken to be stuck.
  await awaitCleanUps(start - timeout, timeLeft);
}
