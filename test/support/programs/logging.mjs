import { spawn, spawnSync } from 'node:child_process';
import { all, route, ServerResponse, serve, toHttpHandler } from 'sluice';
import { jsonLogger, lifecycle, onAllCores } from 'sluice/service';

const [scenario, count, size] = process.argv.slice(2);
const logger = jsonLogger();

function burst() {
  for (let line = 0; line < Number(count); line++)
    logger.info({ pid: process.pid, line, pad: 'é'.repeat(Number(size)) }, 'line');
}

const start = (options) =>
  serve(
    toHttpHandler(
      route(all(), ({ path }) => {
        // A child that shares the descriptor makes it blocking again.
        if (path === '/spawn') spawnSync(process.execPath, ['--version'], { stdio: ['ignore', 'inherit', 'ignore'] });
        if (path === '/burst') burst();
        return ServerResponse.ok().build();
      }),
    ),
    { port: Number(process.env.PORT), logger, ...options },
  );

const SCENARIOS = {
  end: burst,
  exit() {
    burst();
    process.exit(3);
  },
  throw() {
    burst();
    throw new Error('uncaught');
  },
  signal() {
    setInterval(() => {}, 1000);
    burst();
    process.kill(process.pid, 'SIGTERM');
  },
  spin() {
    burst();
    process.kill(process.pid, 'SIGTERM');
    for (;;);
  },
  'exit handler': () => process.on('exit', burst),
  serve: async () => lifecycle(logger).manage(await start()),
  orphan: () =>
    onAllCores({ port: 0, processes: 1, logger }, (shared) => {
      spawn(process.execPath, ['-e', 'setTimeout(() => console.log(process.version), 3000)'], { stdio: 'inherit' });
      setTimeout(() => process.exit(1), 300);
      return start(shared);
    }),
  cores: () =>
    onAllCores({ port: 0, processes: 2, logger }, (shared) => {
      setTimeout(burst, 1000 - (Date.now() % 1000));
      return start(shared);
    }),
};

await SCENARIOS[scenario]();
