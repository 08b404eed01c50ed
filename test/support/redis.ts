import { findProgram, freePort, scratchFolder, startProgram } from './programs.ts';

const folder = scratchFolder();

/** A real Redis that saves nothing, stopped when the test `t` ends. Give `port` to bring one back where it was. */
export async function startRedis(t, { port = undefined, args = [], signal = 'SIGTERM' } = {}) {
  const chosen = port ?? (await freePort());
  const program = findProgram('redis-server', 'redis-server');
  const command = [program, '--bind', '127.0.0.1', '--port', String(chosen), '--save', '', ...args];
  const { stop } = await startProgram(t, command, chosen, { cwd: folder, signal });
  return { url: `redis://127.0.0.1:${chosen}`, port: chosen, stop };
}
