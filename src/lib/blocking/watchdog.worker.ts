import { writeSync } from 'node:fs';
import type { Debugger } from 'node:inspector';
import { Session } from 'node:inspector/promises';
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
  /** Such as `GET /reports/{id}`. Absent if the code was running for no request. */
  readonly route: string | undefined;
  /** `false` if the limit on samples was reached. Such a stall is counted, but not logged. */
  readonly isSampled: boolean;
}

interface Sample extends Pick<Stall, 'stack' | 'route'> {
  /** The thread was loading a module, and no request was waiting for that. This is part of starting, and is not reported. */
  readonly isLoading?: true;
}

/** A stall that lasts this many milliseconds past the threshold may never end, so this thread logs it itself. */
const LONG_STALL = 2000;
const DEEPEST = 20;
/**
 * Pausing the main thread and logging both cost time. This many stalls in a row are sampled, and then one in each
 * `SAMPLE_PERIOD`.
 */
const SAMPLES = 10;
const SAMPLE_PERIOD = 10_000;
const MOST_FRAMES_ASKED = 100;

const { beats, period, threshold } = workerData as WatchdogData;

function describe(frames: readonly Debugger.CallFrame[], urls: ReadonlyMap<string, string>): string | undefined {
  const lines = frames.map(
    ({ functionName, location: { scriptId, lineNumber, columnNumber = 0 } }) =>
      `at ${functionName || '<anonymous>'} (${urls.get(scriptId)}:${lineNumber + 1}:${columnNumber + 1})`,
  );
  const isStallOver = lines.every((line) => line.includes('(node:') || line.startsWith('at watchdogBeat'));
  return isStallOver ? undefined : lines.slice(0, DEEPEST).join('\n');
}

/** Asks `culprit.ts` about each frame, innermost first, and then about the awaited promise. */
async function findRoute(session: Session, frames: readonly Debugger.CallFrame[]): Promise<string | undefined> {
  const key = "Symbol.for('sluice.culprit')";
  const ask = async ({ callFrameId }: Debugger.CallFrame, about: string): Promise<string | undefined> => {
    const expression = `globalThis[${key}](${about})`;
    return (await session.post('Debugger.evaluateOnCallFrame', { callFrameId, expression, silent: true })).result.value;
  };
  for (const frame of frames.slice(0, MOST_FRAMES_ASKED)) {
    const route = frame.this.type === 'object' ? await ask(frame, 'this') : undefined;
    if (route) return route;
  }
  return frames[0] && ask(frames[0], key);
}

/** Pauses the main thread just long enough to read its stack. The session is in-process, and opens no port. */
function takeSample(isStillStalled: () => boolean, onSample: (sample: Sample) => void): Session {
  const session = new Session();
  const urls = new Map<string, string>();
  // Errors are ignored, because the stall can end at any moment, and that disconnects the session.
  const ignore = (): undefined => undefined;
  session.connectToMainThread();
  session.on('Debugger.scriptParsed', ({ params }) => urls.set(params.scriptId, params.url));
  session.once('Debugger.paused', async ({ params: { callFrames } }) => {
    const stack = isStillStalled() ? describe(callFrames, urls) : undefined;
    const isInLoader = callFrames.some(({ location }) =>
      urls.get(location.scriptId)?.startsWith('node:internal/modules/'),
    );
    const route = stack && (await findRoute(session, callFrames).catch(ignore));
    if (stack || isInLoader) onSample({ stack, route, ...(isInLoader && !route && { isLoading: true }) });
    session.disconnect();
  });
  session.post('Debugger.enable').catch(ignore);
  session.post('Debugger.pause').catch(ignore);
  return session;
}

let lastBeat = 0;
// Counted in this thread's timer ticks, so that a suspension of the whole process is not mistaken for a stall.
let silentFor = 0;
let samplesLeft = SAMPLES;
let stall: { sample: Sample; session: Session | undefined; announced: boolean } | undefined;

function beginStall(): NonNullable<typeof stall> {
  const begun: typeof stall = { sample: { stack: undefined, route: undefined }, session: undefined, announced: false };
  if (samplesLeft < 1) return begun;
  samplesLeft--;
  const beat = lastBeat;
  begun.session = takeSample(
    () => Atomics.load(beats, 0) === beat,
    (sample) => Object.assign(begun, { sample }),
  );
  return begun;
}

function onSilence(): void {
  silentFor += period;
  if (silentFor < threshold) return;
  stall ??= beginStall();
  if (stall.announced || stall.sample.isLoading || silentFor < threshold + LONG_STALL) return;
  stall.announced = true;
  const line = { time: new Date(), level: 'error', msg: 'the event loop is still stalled', stalledMs: silentFor };
  writeSync(2, `${JSON.stringify({ ...line, ...stall.sample })}\n`);
}

const timer = setInterval(() => {
  samplesLeft = Math.min(SAMPLES, samplesLeft + period / SAMPLE_PERIOD);
  const beat = Atomics.load(beats, 0);
  // Before the first beat the program is still starting.
  if (beat === lastBeat) return beat === 0 ? undefined : onSilence();
  stall?.session?.disconnect();
  const isSampled = stall?.session !== undefined;
  if (stall && !stall.sample.isLoading)
    parentPort?.postMessage({ stalledMs: Math.round(silentFor), ...stall.sample, isSampled } satisfies Stall);
  [lastBeat, silentFor, stall] = [beat, 0, undefined];
}, period);

parentPort?.once('message', () => {
  clearInterval(timer);
  stall?.session?.disconnect();
});
