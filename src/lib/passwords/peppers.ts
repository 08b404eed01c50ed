// Encrypts hashes with a pepper: a key that is kept outside the database.
// This is stored data: docs/moving-users.md gives the format, and version 1 never changes.
import { invalidArgument } from '../reactive/index.ts';
import { UnusableHashError } from './formats/format.ts';

export interface Peppers {
  /** Encrypts a hash with the current key. With no keys, the hash stays as it is. */
  seal(hash: string): string;
  /** Decrypts a stored value, and says whether it has the current key. Throws an UnusableHashError. */
  open(stored: string): { readonly hash: string; readonly isCurrent: boolean };
}

const MARK = '$peppered$';
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

const fault = (reason: UnusableHashError['reason'], message: string): UnusableHashError =>
  new UnusableHashError(reason, message, 'peppered');

/** No error message quotes a line, because any part of a malformed line may be the key. */
function keysIn(given: string | readonly string[]): Map<string, Buffer> {
  const lines = [given]
    .flat()
    .flatMap((text) => text.split(/[\r\n]+/))
    .map((line) => line.trim())
    .filter(Boolean);
  if (lines.length === 0 && typeof given === 'string')
    throw invalidArgument('The peppers are empty; give lines of id:key, or leave them out');
  const keys = new Map<string, Buffer>();
  for (const [index, line] of lines.entries()) {
    const [, id, key] = /^([\w.-]{1,32})\s*:\s*([\w+/-]{43}=?)$/.exec(line) ?? [];
    if (id === undefined)
      throw invalidArgument(
        `Pepper ${index + 1} must be id:key, with an id of up to 32 letters, digits, _, . and -, and a key from: openssl rand -base64 32`,
      );
    if (keys.has(id)) throw invalidArgument(`Pepper ${index + 1} has the id of an earlier one`);
    keys.set(id, Buffer.from(key as string, 'base64'));
  }
  return keys;
}

function decrypt(key: Buffer, head: string, payload: string): string {
  const bytes = Buffer.from(payload, 'base64url');
  try {
    if (bytes.toString('base64url') !== payload) throw new RangeError('Not base64url');
    const nonce = bytes.subarray(0, NONCE_BYTES);
    const decipher = process
      .getBuiltinModule('node:crypto')
      .createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(head)).setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
  } catch {
    throw fault(
      'damaged',
      "Damaged hash: it does not decrypt. It was cut short or changed, or its pepper's id now has another key",
    );
  }
}

export function createPeppers(given: string | readonly string[] = []): Peppers {
  const keys = keysIn(given);
  const [current] = keys;
  return {
    seal(hash) {
      if (current === undefined) return hash;
      const { createCipheriv, randomBytes } = process.getBuiltinModule('node:crypto');
      const [head, nonce] = [`${MARK}v=1$${current[0]}$`, randomBytes(NONCE_BYTES)];
      const cipher = createCipheriv('aes-256-gcm', current[1], nonce).setAAD(Buffer.from(head));
      return (
        head + Buffer.concat([nonce, cipher.update(hash), cipher.final(), cipher.getAuthTag()]).toString('base64url')
      );
    },
    open(stored) {
      if (!stored.startsWith(MARK)) return { hash: stored, isCurrent: current === undefined };
      const [head, version, id = ''] = /^\$peppered\$v=(\d+)\$([\w.-]{1,32})\$/.exec(stored) ?? [];
      if (head === undefined) throw fault('damaged', "Damaged hash: it has no whole version and pepper's id");
      if (version !== '1') throw fault('unsupported', 'Unsupported hash: a version of $peppered$ other than 1');
      const key = keys.get(id);
      if (!key)
        throw fault(
          'unknown_pepper',
          `Unknown pepper: the hash was encrypted with the key id ${id}, which is not among the peppers`,
        );
      return { hash: decrypt(key, head, stored.slice(head.length)), isCurrent: id === current?.[0] };
    },
  };
}
