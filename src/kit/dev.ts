import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { normalize } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { compile } from './build/build.ts';
import { typeChecker } from './build/types.ts';
import { readEnvFile } from './env-file.ts';
import { KitError } from './project.ts';
import { readable } from './readable-log.ts';
import { watchProject } from './watch.ts';

const DEFAULTS = { DETECT_BLOCKING: 'throw', SHUTDOWN_TIMEOUT_MS: '1000' };
/** A program that has not ended this long after SIGTERM is killed. */
const STOP_LIMIT = 3000;
/** The type checker waits this long, and so leaves the cores to the starting service. */
const CHECK_DELAY = 400;

function showReadably(source: Readable | null, target: NodeJS.WriteStream): void {
  if (source) createInterface({ input: source }).on('line', (line) => target.write(`${readable(line)}\n`));
}

/** Runs a program. Returns a function that stops it and waits for its exit. */
function launch(args: readonly string[]): () => Promise<void> {
  const env = { ...DEFAULTS, ...readEnvFile(), ...process.env };
  const output = process.stdout.isTTY ? 'pipe' : 'inherit';
  const child = spawn(process.execPath, ['--enable-source-maps', ...args], { env, stdio: ['inherit', output, output] });
  showReadably(child.stdout, process.stdout);
  showReadably(child.stderr, process.stderr);
  const onEnd = (code: number | null, signal: string | null): void =>
    console.error(`The service ended with ${signal ?? code}. Waiting for a change`);
  child.once('close', onEnd);
  return async () => {
    child.off('close', onEnd);
    if (!child.kill()) return;
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_LIMIT);
    await once(child, 'exit');
    clearTimeout(timer);
  };
}

/** Checks types in the background, and prints the errors. Returns a function that cancels the check. */
function checkTypes(): () => void {
  const args = [typeChecker(), '--noEmit', '--pretty', String(process.stderr.isTTY === true)];
  // The checker starts another program, so it gets its own process group, which is killed as a whole.
  const detached = process.platform !== 'win32';
  let checker: ChildProcess | undefined;
  const timer = setTimeout(() => {
    checker = spawn(process.execPath, args, { detached, stdio: ['ignore', 2, 2] });
  }, CHECK_DELAY);
  return () => {
    clearTimeout(timer);
    if (checker?.pid === undefined || checker.exitCode !== null || checker.signalCode !== null) return;
    process.kill(detached ? -checker.pid : checker.pid, 'SIGKILL');
    checker = undefined;
  };
}

/** Builds and runs a program, and does so again after each change, until a signal comes. */
export function develop(program = 'src/main.ts', nodeOptions: readonly string[] = []): void {
  const entry = normalize(program).replace(/^dist/, 'src').replace(/\.js$/, '.ts');
  if (!/^src.*main\.ts$/.test(entry) || !existsSync(entry)) throw new KitError(`${entry} is no main.ts under src`);
  const built = entry.replace('src', 'dist').replace(/\.ts$/, '.js');
  let stopService = async (): Promise<void> => {};
  let stopChecking = (): void => {};
  let restarts = Promise.resolve();
  let changes = 0;

  const restart = async (change: number): Promise<void> => {
    if (change !== changes) return;
    stopChecking();
    const stopping = stopService();
    // A running service may still load a module, so `dist` changes only once it has ended.
    watchAlso(await compile({ only: entry, mayWrite: stopping }).finally(() => stopping));
    if (change !== changes) return;
    stopService = launch([...nodeOptions, built]);
    stopChecking = checkTypes();
  };
  const report = (error: unknown): void =>
    console.error(error instanceof KitError ? error.message : error, '\nWaiting for a change');
  const onChange = (): void => {
    restarts = restarts.then(restart.bind(undefined, ++changes)).catch(report);
  };
  const onSignal = async (): Promise<void> => {
    changes = Number.NaN;
    stopChecking();
    await Promise.all([stopService(), restarts]);
    process.exit();
  };

  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, onSignal);
  const watchAlso = watchProject(onChange);
  onChange();
}
