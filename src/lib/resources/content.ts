import { type BigIntStats, constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { HttpError } from '../http/index.ts';
import { Flux } from '../reactive/index.ts';
import type { FoundFile } from './directory.ts';
import type { ByteRange } from './range.ts';

const CHUNK_BYTES = 262_144;
/** File systems have coarse clocks, so a second write within this time may leave a file's times as they are. */
const SETTLING_MILLIS = 2000;
// A symbolic link or a FIFO may have replaced the file since it was found. Opening a FIFO would block a thread forever.
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

function changed(): HttpError {
  return new HttpError(503, 'The file changed while it was being read; try again', {
    code: 'SLUICE_FILE_CHANGED',
    headers: { 'retry-after': 1 },
  });
}

/** A text that changes with each write to the file. A program can set the modification time back, but not `ctime`. */
export function versionOf({ dev, ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${dev} ${ino} ${size} ${mtimeNs} ${ctimeNs}`;
}

/** Whether any later write is sure to change the version, so that what is read now may be remembered. */
export function isSettled({ ctimeMs }: BigIntStats): boolean {
  return Math.abs(Date.now() - Number(ctimeMs)) > SETTLING_MILLIS;
}

async function* readChunks(file: FoundFile, { start, end }: ByteRange): AsyncGenerator<Uint8Array> {
  const handle = await open(file.path, OPEN_FLAGS).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' || error.code === 'ELOOP' ? changed() : error;
  });
  try {
    // The checks and the response headers are valid only for the version of the file that was found.
    if (versionOf(await handle.stat({ bigint: true })) !== file.version) throw changed();
    for (let position = start; position < end; ) {
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position));
      const { bytesRead } = await handle.read(buffer, 0, buffer.length, position);
      if (bytesRead === 0) throw changed();
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await handle.close();
  }
}

/** Opens the file when subscribed to, reads a chunk for each one requested, and closes it however the stream ends. */
export function contentOf(file: FoundFile, range: ByteRange): Flux<Uint8Array> {
  return Flux.defer(() => readChunks(file, range));
}
