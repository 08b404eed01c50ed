import { channel } from 'node:diagnostics_channel';
import { Worker } from 'node:worker_threads';
import type { Logger } from '../logging/index.ts';
import type { Disposable } from '../reactive/index.ts';
import { markRequests } from './culprit.ts';
import type { Stall, WatchdogData } from './watchdog.worker.ts';

// `metrics` counts the stalls that are published here. The message is the route's pattern, if that is known.
const stalls = channel('sluice.stall');

function reporter(logger: Logger): (stall: Stall) => void {
  let unlogged = 0;
  return ({ isSampled, ...stall }) => {
    stalls.publish(stall.route?.match(/ (\/.*)/)?.[1]);
    if (isSampled) logger.warn(unlogged > 0 ? { ...stall, unlogged } : stall, 'the event loop stalled');
    unlogged = isSampled ? 0 : unlogged + 1;
  };
}

/**
 * Starts a heartbeat timer, and a worker thread that reports when the heartbeat stops. Neither keeps the process alive.
 */
export function startWatchdog(threshold: number, logger: Logger): Disposable {
  const workerData: WatchdogData = {
    beats: new Int32Array(new SharedArrayBuffer(4)),
    period: Math.min(1000, threshold / 4),
    threshold,
  };
  const worker = new Worker(new URL(import.meta.resolve('#workers/watchdog')), { workerData, execArgv: [] });
  worker.on('message', reporter(logger));
  worker.on('error', (error) => logger.error({ err: error }, 'the watchdog failed'));
  worker.unref();
  const watchdogBeat = (): number => Atomics.add(workerData.beats, 0, 1);
  const timer = setInterval(watchdogBeat, workerData.period).unref();
  const marking = markRequests();
  return {
    dispose(): void {
      marking.dispose();
      clearInterval(timer);
      // The worker is asked to stop. Terminating it while it has paused this thread would leave this thread paused.
      worker.removeAllListeners('message').postMessage('stop');
      worker.unref();
    },
  };
}
