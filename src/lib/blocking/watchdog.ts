import { Worker } from 'node:worker_threads';
import type { Logger } from '../http/index.ts';
import type { Disposable } from '../reactive/index.ts';
import type { Stall, WatchdogData } from './watchdog.worker.ts';

/** Starts a thread that notices when this one stops beating. Neither keeps the process alive. */
export function startWatchdog(threshold: number, logger: Logger): Disposable {
  const workerData: WatchdogData = {
    beats: new Int32Array(new SharedArrayBuffer(4)),
    period: Math.min(1000, threshold / 4),
    threshold,
  };
  const worker = new Worker(new URL(import.meta.resolve('#workers/watchdog')), { workerData, execArgv: [] });
  worker.on('message', (stall: Stall) => logger.warn(stall, 'the event loop stalled'));
  worker.on('error', (error) => logger.error({ err: error }, 'the watchdog failed'));
  worker.unref();
  const watchdogBeat = (): number => Atomics.add(workerData.beats, 0, 1);
  const timer = setInterval(watchdogBeat, workerData.period).unref();
  return {
    dispose(): void {
      clearInterval(timer);
      // By message, since ending it while it holds this thread paused would leave it so.
      worker.removeAllListeners('message').postMessage('stop');
      worker.unref();
    },
  };
}
