import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { alternate, rounds } from '../support/measure.js';
import { file, freePort, NODE } from '../support/program.js';
import { number, table, target } from '../support/report.js';
import { newService, scratchFolder } from '../support/starter.js';

const FASTIFY = `import Fastify from 'fastify';

await Fastify({ logger: true })
  .get<{ Params: { name: string } }>('/hello/:name', ({ params }) => ({ message: 'Hello' + params.name }))
  .listen({ host: '127.0.0.1', port: Number(process.env.PORT) });
`;
/** Long enough for either side's type check or cache to finish before the other's turn. */
const REST = 2000;
const LIMIT = 20_000;

/** Starts a watcher. `save` changes its greeting, and gives the milliseconds until an answer has the new one. */
async function watching(cwd, args, source) {
  const PORT = await freePort();
  const child = spawn(NODE, args, { cwd, env: { PATH: process.env.PATH, PORT }, stdio: 'ignore' });
  process.on('exit', () => child.kill());
  const original = readFileSync(join(cwd, source), 'utf8');
  const answer = () =>
    fetch(`http://127.0.0.1:${PORT}/hello/Ada`, { headers: { connection: 'close' } })
      .then((reply) => reply.text())
      .catch(() => '');
  const until = async (greeting, start) => {
    while (!(await answer()).includes(greeting)) {
      if (performance.now() - start > LIMIT) throw new Error(`${args.join(' ')} did not restart`);
      await sleep(10);
    }
    return performance.now() - start;
  };
  await until('Hello', performance.now());
  let saves = 0;
  return {
    async save() {
      await sleep(REST);
      const [greeting, start] = [`Hello ${++saves}!`, performance.now()];
      writeFileSync(join(cwd, source), original.replace("'Hello'", `'${greeting}'`));
      return { ms: await until(greeting, start) };
    },
    stop: () => child.kill() && once(child, 'exit'),
  };
}

export async function run() {
  const peer = scratchFolder();
  symlinkSync(file('node_modules'), join(peer, 'node_modules'));
  writeFileSync(join(peer, 'main.mts'), FASTIFY);
  const loops = {
    'sluice-kit dev': await watching(newService(), ['node_modules/sluice/dist/kit/main.js', 'dev'], 'src/settings.ts'),
    'tsx watch on Fastify': await watching(
      peer,
      [file('../node_modules/tsx/dist/cli.mjs'), 'watch', 'main.mts'],
      'main.mts',
    ),
  };
  const results = await alternate(Object.keys(loops), rounds(9), (name) => loops[name].save());
  await Promise.all(Object.values(loops).map((loop) => loop.stop()));
  table(
    'From a save to the first new answer',
    ['Loop', 'ms'],
    Object.entries(results).map(([name, { ms }]) => [name, number(ms)]),
  );
  const [own, other] = Object.values(results);
  target('Speed against `tsx watch`', other.ms / own.ms, 'at least', 1);
}
