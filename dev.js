import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { watch } from 'node:fs';

// Builds and runs a program, by default the service, and does so again whenever a source file changes.
const program = process.argv[2] ?? 'dist/main.js';
const env = { DETECT_BLOCKING: 'throw', SHUTDOWN_TIMEOUT_MS: '1000', ...process.env };
const run = (...args) => spawn(process.execPath, args, { env, stdio: 'inherit' });

let service;
let restarts = Promise.resolve();
let settling;

async function stop() {
  if (service?.kill()) await once(service, 'exit');
}

async function restart() {
  await stop();
  const [code] = await once(run('build.js', '--no-types'), 'exit');
  if (code === 0) service = run('--enable-source-maps', program);
}

function onChange() {
  clearTimeout(settling);
  settling = setTimeout(() => {
    restarts = restarts.then(restart);
  }, 100);
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => restarts.then(stop).then(() => process.exit()));
watch('src', { recursive: true }, onChange);
onChange();
