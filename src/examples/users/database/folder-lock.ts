import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SluiceError } from '../../../lib/index.ts';

const LONGEST_SOCKET_PATH = 100;

function socketFor(folder: string): string {
  const name = `users-${createHash('sha256').update(folder).digest('hex').slice(0, 16)}.sock`;
  if (process.platform === 'win32') return `\\\\.\\pipe\\${name}`;
  // The socket goes in the folder if its path is short enough, so that containers that share the folder see the lock.
  const inside = join(folder, 'lock.sock');
  return Buffer.byteLength(inside) <= LONGEST_SOCKET_PATH ? inside : join(tmpdir(), name);
}

function isAnswered(path: string): Promise<boolean> {
  const probe = connect(path);
  return once(probe, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => probe.destroy());
}

/** The lock is a listening socket, which unlike a file cannot outlive its process. Returns a function that releases the lock. */
export async function lockFolder(folder: string): Promise<() => void> {
  const path = socketFor(folder);
  const lock = createServer((socket) => socket.destroy()).unref();
  const take = (): Promise<boolean> =>
    once(lock.listen(path), 'listening').then(
      () => true,
      (error) => (error.code === 'EADDRINUSE' ? false : Promise.reject(error)),
    );
  const takeOver = async (): Promise<boolean> => !(await isAnswered(path)) && rm(path, { force: true }).then(take);
  if ((await take()) || (await takeOver())) return () => lock.close();
  throw new SluiceError(
    'DATA_DIR_IN_USE',
    `Another process is using DATA_DIR ${folder}; stop it, or give replicas a DATABASE_URL`,
  );
}
