import { SluiceError } from '../reactive/index.ts';

/** The longest socket path, in bytes, that all supported systems accept. */
const LONGEST_PATH = 103;

export function cannotListenAt(path: string, why: string, cause?: unknown): SluiceError {
  return new SluiceError('SLUICE_CANNOT_LISTEN', `The socket ${path} cannot be made: ${why}`, { cause });
}

/** Removes a socket file that an earlier run left behind. uWS would remove any file, even a running server's socket. */
export async function clearSocketPath(path: string): Promise<void> {
  if (Buffer.byteLength(path) > LONGEST_PATH) throw cannotListenAt(path, `its path is over ${LONGEST_PATH} bytes`);
  const [{ lstat, unlink }, { connect }] = await Promise.all([import('node:fs/promises'), import('node:net')]);
  const found = await lstat(path).catch(() => undefined);
  if (found === undefined) return;
  if (!found.isSocket()) throw cannotListenAt(path, 'something that is no socket has that name');
  const isAbandoned = await new Promise((resolve) => {
    const probe = connect(path, () => resolve(!probe.destroy()));
    probe.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code === 'ECONNREFUSED'));
  });
  if (isAbandoned) return unlink(path);
  throw new SluiceError('SLUICE_PORT_TAKEN', `The socket ${path} is taken; stop what holds it, or choose another path`);
}

export const NO_PLACE = 'its folder is missing, or this user may not write there';
