import { checkOptions, invalidArgument } from '../../reactive/index.ts';
import { HttpError } from '../http-error.ts';

/**
 * The limits that apply when a body is read.
 *
 * Valibot validation stops after about 1,000 issues. Other libraries, `v.arrayAsync`, and schemas inside `v.config` or
 * `v.message` collect every issue, so give routes with these schemas a low `bodyBytes`.
 *
 * `bodyBytes` applies to each layer of a compressed, buffered body. The inner layer of a streamed body that is
 * compressed twice may have `bodyBytes`, plus 16 bytes per decompressed byte. A Brotli window takes up to 2 MiB for a
 * buffered body with default limits, and up to 16 MiB for a streamed body. Each Brotli decoder also uses up to 3 MiB
 * for tables. Gzip and deflate use a 32 KiB window, and never wait for memory.
 */
export interface Limits {
  /** The maximum size in bytes of a body, or of one multipart part, that is held in memory. 1 MiB by default. */
  readonly bodyBytes: number;
  /** The maximum size in bytes of one element of a streamed body. 1 MiB by default. */
  readonly elementBytes: number;
  /** The maximum number of parts in a multipart body, or of fields in a form. 1,000 by default. */
  readonly parts: number;
  /** The maximum nesting depth of JSON arrays and objects. 64 by default. It cannot be set above 1,000. */
  readonly depth: number;
}

export const DEFAULT_LIMITS: Limits = { bodyBytes: 2 ** 20, elementBytes: 2 ** 20, parts: 1000, depth: 64 };

// Schemas and serializers recurse, so deeper values would overflow the stack.
const DEEPEST = 1000;

export function checkLimits(limits: Partial<Limits>): Partial<Limits> {
  checkOptions('limits', limits, ['bodyBytes', 'elementBytes', 'parts', 'depth']);
  for (const [name, value] of Object.entries(limits)) {
    const problem =
      !Number.isInteger(value) || value < 1
        ? 'must be a positive whole number'
        : name === 'depth' && value > DEEPEST && `must be at most ${DEEPEST}`;
    if (problem) throw invalidArgument(`The limit ${name} ${problem}`);
  }
  return limits;
}

export function tooLarge(what: string, limit: number): HttpError {
  return new HttpError(413, `${what} is larger than the limit of ${limit} bytes`, { code: 'SLUICE_TOO_LARGE' });
}

export function tooManyParts(limit: number): HttpError {
  return new HttpError(413, `The form has more than the limit of ${limit} fields`, { code: 'SLUICE_TOO_MANY_PARTS' });
}
