import { writeSync } from 'node:fs';
import { type Debugger, Session } from 'node:inspector';
import { parentPort, workerData } from 'node:worker_threads';

export interface WatchdogData {
  readonly beats: Int32Array;
  readonly period: number;
  readonly threshold: number;
}

export interface Stall {
  readonly stalledMs: number;
  /** Absent if no JavaScript ran between the threshold and the end of the stall. */
  readonly stack: string | undefined;
}

/** A stall that goes on this much longer may never end, so it is reported from here. */
const PATIENCE = 2000;
const DEEPEST = 20;

const { beats, period, threshold } = workerData as WatchdogData;

function describe(frames: readonly Debugger.CallFrame[], urls: ReadonlyMap<string, string>): string | undefined {
  const lines = frames.map(
    ({ functionName, location: { scriptId, lineNumber, columnNumber = 0 } }) =>
      `at ${functionName || '<anonymous>'} (${urls.get(scriptId)}:${lineNumber + 1}:${columnNumber + 1})`,
  );
  const isStallOver = lines.every((line) => line.includes('(node:') || line.startsWith('at watchdogBeat'));
  return isStallOver ? undefined : lines.slice(0, DEEPEST).join('\n');
}

/** Pauses the main thread just long enough to read its stack. The session is in-process, and opens no port. */
function sampleStack(onStack: (stack: string | undefined) => void): Session {
  const session = new Session();
  const urls = new Map<string, string>();
  session.connectToMainThread();
  session.on('Debugger.scriptParsed', ({ params }) => urls.set(params.scriptId, params.url));
  session.once('Debugger.paused', ({ params }) => {
    onStack(describe(params.callFrames, urls));
    session.disconnect();
  });
  session.post('Debugger.enable');
  session.post('Debugger.pause');
  return session;
}

let lastBeat = 0;
// Counted in our own ticks, so that a process which was suspended as a whole is not taken for a stalled one.
let silentFor = 0;
let stall: { stack: string | undefined; session: Session; announced: boolean } | undefined;

function onSilence(): void {
  silentFor += period;
  if (silentFor < threshold) return;
  if (stall === undefined) {
    const session = sampleStack((stack) => {
      if (stall && Atomics.load(beats, 0) === lastBeat) stall.stack = stack;
    });
    stall = { stack: undefined, session, announced: false };
  }
  if (stall.announced || silentFor < threshold + PATIENCE) return;
  stall.announced = true;
  const line = {
    time: new Date(),
    level: 'error',
    msg: 'the event loop is still stalled',
    stalledMs: silentFor,
    stack: stall.stack,
  };
  writeSync(2, `${JSON.stringify(line)}\n`);
}

const timer = setInterval(() => {
  const beat = Atomics.load(beats, 0);
  // Before the first beat the program is still starting.
  if (beat === lastBeat) return beat === 0 ? undefined : onSilence();
  stall?.session.disconnect();
  if (stall) parentPort?.postMessage({ stalledMs: Math.round(silentFor), stack: stall.stack } satisfies Stall);
  [lastBeat, silentFor, stall] = [beat, 0, undefined];
}, period);

parentPort?.once('message', () => {
  clearInterval(timer);
  stall?.session.disconnect();
});
