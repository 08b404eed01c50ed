import { channel } from 'node:diagnostics_channel';
import { syncBuiltinESMExports } from 'node:module';
import { isMainThread } from 'node:worker_threads';
import { consoleLogger, type Logger } from '../logging/index.ts';
import type { Disposable } from '../reactive/index.ts';
import { checkOptions, invalidArgument } from '../reactive/index.ts';
import { BlockingOperationError } from './error.ts';
import { type Activity, activity, guarded, type Inspect, inspectors } from './guard.ts';
import { type BlockingIntegration, type BlockingRule, isLogging, nodeRules } from './rules.ts';
import { framesAbove, isInside, isNodesOwn } from './stack.ts';
import { startWatchdog } from './watchdog.ts';

/** What the detector watches, and how it reports. */
export interface DetectorOptions extends BlockingIntegration {
  /**
   * Chooses what happens to a blocking call. `'throw'`, the default, makes the call fail. `'warn'` lets the call run,
   * and logs it once for each call site and route. `'watch'` checks no calls and only reports stalls of the event loop,
   * which is cheap enough for production.
   */
  readonly mode?: 'throw' | 'warn' | 'watch' | undefined;
  /** Reusable sets of rules, such as one set for each library. */
  readonly integrations?: readonly BlockingIntegration[] | undefined;
  /** The logger for warnings and stalls. The console by default. */
  readonly logger?: Logger | undefined;
  /**
   * The detector reports a stall of the event loop that lasts longer than this many milliseconds. 200 by default.
   * `Infinity` turns these reports off.
   *
   * - The route is logged for handlers, filters, the code they await, and their Mono or Flux operators. A plain
   *   callback, such as a `setTimeout` callback, has only a stack trace.
   * - After ten stalls in a row, one stall is logged every 10 seconds, and `unlogged` counts the others. `/metrics`
   *   counts every stall.
   * - A stall in native code may have no stack trace. If such a stall lasts 2 s more, it is reported on stderr without
   *   waiting for its end.
   */
  readonly stallThreshold?: number | undefined;
}

/** An installed detector. Disposing it uninstalls the detector and restores Node's original functions. */
export interface BlockingDetector extends Disposable {
  /** Turns the detection of blocking calls off or on, for example for one test. */
  setEnabled(enabled: boolean): void;
}

/** The most call sites that are remembered as reported. A full list is cleared, so warnings can repeat. */
const MOST_REMEMBERED = 1000;

const requests = channel('sluice.request');
const tasks = channel('sluice.task');

function follow(): void {
  requests.bindStore(activity, (message) => message as Activity);
  // A task that a request scheduled is reported under that request's route.
  tasks.bindStore(activity, () => activity.getStore() ?? 'task');
}

function unfollow(): void {
  requests.unbindStore(activity);
  tasks.unbindStore(activity);
  activity.disable();
}

/** Node 26 has functions that are read-only, but can be redefined. */
function replace(target: object, name: string, value: unknown): boolean {
  return Reflect.set(target, name, value) || Reflect.defineProperty(target, name, { value });
}

/** Replaces the rule's functions with guarded versions. Returns the functions that restore the originals. */
function patch({ label, target, names }: BlockingRule): (() => void)[] {
  return names.map((name) => {
    const original: unknown = Reflect.get(target, name);
    const replacement = typeof original === 'function' && guarded(`${label}.${name}`, original as () => unknown);
    if (!replacement || !replace(target, name, replacement)) {
      throw invalidArgument(`${label}.${name} is no function that can be replaced; wrap it with markAsBlocking`);
    }
    return () => void (Reflect.get(target, name) === replacement && replace(target, name, original));
  });
}

function inspector(allowInside: readonly string[], report: (error: BlockingOperationError) => void): Inspect {
  return (operation, args, current, callee) => {
    if (isLogging(operation, args)) return;
    const frames = framesAbove(callee);
    if (isNodesOwn(frames) || isInside(frames, allowInside)) return;
    const route =
      current === 'task' ? undefined : `${current.request.method} ${current.request.pattern ?? '(before routing)'}`;
    const error = new BlockingOperationError(operation, route, frames[0] ?? 'an unknown place');
    Error.captureStackTrace(error, callee as () => void);
    report(error);
  };
}

function warner(logger: Logger): (error: BlockingOperationError) => void {
  const reported = new Set<string>();
  return (error) => {
    if (reported.has(error.message)) return;
    if (reported.size >= MOST_REMEMBERED) reported.clear();
    reported.add(error.message);
    logger.warn({ err: error, operation: error.operation, route: error.route }, 'blocking call');
  };
}

function raise(error: BlockingOperationError): never {
  throw error;
}

/**
 * Detects blocking calls in requests and scheduled tasks, and reports stalls of the event loop. On a worker thread,
 * this function does nothing.
 *
 * The detector catches `Atomics.wait`, the synchronous functions of `fs`, `child_process` and `zlib`, and the expensive
 * functions of `crypto` (key derivation, key pairs, primes). It checks requests and scheduled reactive tasks, even
 * after an `await`.
 *
 * The detector ignores startup, module loading, worker threads, and writes to stdout and stderr. It misses a function
 * that was copied into a variable before `detectBlocking()` ran.
 *
 * @example
 * ```ts
 * import { detectBlocking } from 'sluice/blocking';
 *
 * detectBlocking({ mode: 'watch', stallThreshold: 100 });
 * ```
 */
export function detectBlocking(options: DetectorOptions = {}): BlockingDetector {
  checkOptions('detectBlocking', options, [
    'mode',
    'integrations',
    'logger',
    'stallThreshold',
    'blocking',
    'allowInside',
  ]);
  for (const integration of options.integrations ?? [])
    checkOptions('An integration of detectBlocking', integration, ['blocking', 'allowInside']);
  for (const rule of [options, ...(options.integrations ?? [])].flatMap(({ blocking = [] }) => blocking))
    checkOptions('A rule of detectBlocking', rule, ['label', 'target', 'names']);
  const { mode = 'throw', logger = consoleLogger, stallThreshold = 200 } = options;
  if (!['throw', 'warn', 'watch'].includes(mode) || !(stallThreshold >= 10)) {
    throw invalidArgument('mode must be throw, warn or watch, and stallThreshold at least 10');
  }
  if (!isMainThread) return { setEnabled(): void {}, dispose(): void {} };
  const watch = (): Disposable | undefined =>
    stallThreshold === Infinity ? undefined : startWatchdog(stallThreshold, logger);
  if (mode === 'watch') return { setEnabled(): void {}, dispose(): void {}, ...watch() };

  // The user's rules go first, so that an invalid rule throws before Node's functions are patched.
  const integrations = [options, ...(options.integrations ?? []), nodeRules()];
  const undo = integrations.flatMap(({ blocking = [] }) => blocking.flatMap(patch));
  syncBuiltinESMExports();

  let enabled = true;
  const check = inspector(
    integrations.flatMap(({ allowInside = [] }) => allowInside),
    mode === 'throw' ? raise : warner(logger),
  );
  const inspect: Inspect = (...call) => (enabled ? check(...call) : undefined);
  if (inspectors.push(inspect) === 1) follow();
  const watchdog = watch();

  return {
    setEnabled(on): void {
      enabled = on;
    },
    dispose(): void {
      if (!inspectors.includes(inspect)) return;
      inspectors.splice(inspectors.indexOf(inspect), 1);
      if (inspectors.length === 0) unfollow();
      for (const restore of undo.toReversed()) restore();
      syncBuiltinESMExports();
      watchdog?.dispose();
    },
  };
}
