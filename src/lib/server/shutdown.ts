import { cleanUpsSince } from '../reactive/index.ts';
import { LONGEST_TIMER } from '../support/index.ts';
import type { Listener } from './engine.ts';
import type { Traffic } from './traffic.ts';

/** Milliseconds for the last responses to leave, and for requests that are already in transit to arrive. */
const GRACE = 50;
/**
 * The longer wait that is used while requests still arrive. A proxy uses each keep-alive connection until a response
 * closes it, and may not retry a POST.
 */
const QUIET_PERIOD = 500;

/** Resolves just after the event loop has read the sockets, so that each request that has arrived is counted. */
function pause(millis: number): Promise<void> {
  return new Promise((resolve) => setTimeout(() => setImmediate(resolve), millis));
}

/** Waits for `usingWhen` clean-ups, which may need resources that the service closes after the server. */
async function awaitCleanUps(since: number, timeLeft: () => number): Promise<void> {
  for (let all = cleanUpsSince(since); all.length > 0 && timeLeft() > 0; all = cleanUpsSince(since))
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, Math.min(timeLeft(), LONGEST_TIMER));
      Promise.all(all).then(() => resolve(clearTimeout(timer)));
    });
}

/** Stops accepting connections, and drops the open connections when they are idle or when the timeout passes. */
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
