import { channel } from 'node:diagnostics_channel';
import { Worker } from 'node:worker_threads';
import type { Logger } from '../logging/index.ts';
import type { Disposable } from '../reactive/index.ts';
import { markRequests } from './culprit.ts';
import type { Stall, WatchdogData } from './watchdog.worker.ts';

// `metrics` counts what is published here: the pattern of the route, if it is known.
const stalls = channel('sluice.stall');

function reporter(logger: Logger): (stall: Stall) => void {
  let unlogged = 0;
  return ({ isSampled, ...stall }) => {
    stalls.publish(stall.route?.match(/ (\/.*)/)?.[1]);
    if (isSampled) logger.warn(unlogged > 0 ? { ...stall, unlogged } : stall, 'the event loop stalled');
    unlogged = isSampled ? 0 : unlogged + 1;
  };
}

/** Starts a thread that notices when this one stops beating. Neither keeps the process alive. */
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
      // By message, since ending it while it holds this thread paused would leave it so.
      worker.removeAllListeners('message').postMessage('stop');
      worker.unref();
    },
  };
}
