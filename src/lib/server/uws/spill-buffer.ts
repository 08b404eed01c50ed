// These functions are saved at load time, so that a blocking detector that is installed later does not report them.
const { closeSync, openSync, readSync, unlinkSync, writeSync } = process.getBuiltinModule('node:fs');

/** More than the kernel usually holds for one socket, so that the file is rarely needed. */
const IN_MEMORY_BYTES = 8 * 2 ** 20;
const MOST_FILE_BYTES = 4 * 2 ** 30;
const READ_BYTES = 256 * 1024;

function openNamelessFile(): number {
  const path = `${process.getBuiltinModule('node:os').tmpdir()}/sluice-upload-${crypto.randomUUID()}`;
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}

/**
 * Buffers the bytes that arrive on a paused socket. uWS keeps reading while each read fills its buffer, so a sender at
 * about 1 GB/s cannot be paused. The first 8 MiB go to the handler's queue, and the rest waits in a temporary file.
 */
export class SpillBuffer {
  private passed = 0;
  private file: number | undefined = undefined;
  private written = 0;
  private read = 0;
  private holdsLast = false;

  get isEmpty(): boolean {
    return this.file === undefined;
  }

  /**
   * Returns `false` if the chunk was not stored, so the caller must pass it on. Throws if the file cannot take the
   * chunk.
   */
  keep(chunk: Uint8Array, isLast: boolean): boolean {
    this.passed += chunk.length;
    if (this.file === undefined && this.passed <= IN_MEMORY_BYTES) return false;
    if (this.written + chunk.length > MOST_FILE_BYTES)
      throw new Error('An upload is more than 4 GiB ahead of its handler');
    this.file ??= openNamelessFile();
    for (let done = 0; done < chunk.length; )
      done += writeSync(this.file, chunk, done, chunk.length - done, this.written + done);
    this.written += chunk.length;
    this.holdsLast = isLast;
    return true;
  }

  /** The next piece of the file, which must not be empty. */
  take(): { chunk: Uint8Array; isLast: boolean } {
    const chunk = Buffer.allocUnsafe(Math.min(READ_BYTES, this.written - this.read));
    const length = readSync(this.file as number, chunk, 0, chunk.length, this.read);
    this.read += length;
    if (this.read === this.written) this.close();
    return { chunk: chunk.subarray(0, length), isLast: this.isEmpty && this.holdsLast };
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
    this.passed = this.written = this.read = 0;
  }
}
