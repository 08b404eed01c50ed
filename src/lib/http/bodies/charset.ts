import type * as Encoding from '@exodus/bytes/encoding.js';
import { Flux } from '../../reactive/index.ts';
import { badRequest, HttpError } from '../http-error.ts';
import { asBuffer } from './bytes.ts';

type Transcode = (chunk: Uint8Array, isLast: boolean) => Uint8Array;

/** The length of the longest byte-order mark. */
const MARK_BYTES = 4;
const UTF_8_MARK_BYTES = 3;

let library: typeof Encoding | undefined;

/** Loads the library on first use. UTF-8 that starts with an ASCII character never needs it. */
function encodings(): typeof Encoding {
  library ??= process.getBuiltinModule('node:module').createRequire(import.meta.url)('@exodus/bytes/encoding.js');
  return library as typeof Encoding;
}

function unsupported(subject: string): HttpError {
  return new HttpError(415, `${subject} is not supported; send UTF-8`, { code: 'SLUICE_UNSUPPORTED_CHARSET' });
}

function invalid(encoding: string): HttpError {
  const advice = encoding === 'utf-8' ? '; if it is in another charset, name that in Content-Type' : '';
  return badRequest('SLUICE_INVALID_ENCODING', `The text is not valid ${encoding.toUpperCase()}${advice}`);
}

/** The Encoding Standard reads ASCII as windows-1252, which would silently garble UTF-8 that is labelled ASCII. */
const meansUtf8 = (charset: string | undefined): boolean =>
  !charset || charset === 'utf-8' || charset === 'UTF-8' || /^(utf-?8|(us-)?ascii)$/i.test(charset);

/** No byte-order mark starts with an ASCII character. */
const startsWithAscii = (bytes: Uint8Array): boolean => (bytes[0] ?? 0x80) < 0x80;

/** The encoding that the text's byte-order mark names, if it has one. */
const markedEncoding = (start: Uint8Array): string | null =>
  start.length === 0 || startsWithAscii(start) ? null : encodings().getBOMEncoding(start);

/** Chooses the encoding from the first bytes. A byte-order mark outranks the declared charset, as in browsers. */
function encodingOf(start: Uint8Array, charset = ''): string {
  const marked = markedEncoding(start);
  // The Encoding Standard would silently misread UTF-32, and big-endian UTF-16 without a mark, as UTF-16LE.
  if (marked === 'utf-16le' && start[2] === 0 && start[3] === 0) throw unsupported('UTF-32');
  if (start[0] === 0 && charset.toLowerCase() === 'utf-16') return 'utf-16be';
  return marked ?? (meansUtf8(charset) ? 'utf-8' : charset);
}

/** Returns a function that decodes one text, whole or in chunks, and drops its byte-order mark. */
function decoderFor(encoding: string): (bytes: Uint8Array, isLast: boolean) => string {
  const { normalizeEncoding, TextDecoder } = encodings();
  if ((normalizeEncoding(encoding) ?? 'replacement') === 'replacement')
    throw unsupported(/^[\w.:-]{1,40}$/.test(encoding) ? `The charset ${encoding.toLowerCase()}` : 'That charset');
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (bytes, isLast) => {
    try {
      return decoder.decode(bytes, { stream: !isLast });
    } catch {
      throw invalid(decoder.encoding);
    }
  };
}

/** Decodes a piece of a UTF-8 text, so a leading U+FEFF is kept. Invalid bytes cause a 400. */
export function decodeUtf8(bytes: Uint8Array): string {
  const text = asBuffer(bytes).toString();
  // Invalid bytes become U+FFFD, but the sender may also have sent that character.
  if (text.includes('\ufffd') && !Buffer.from(text).equals(bytes)) throw invalid('utf-8');
  return text;
}

/** Decodes by the byte-order mark, else by the declared charset, else as UTF-8. Invalid bytes cause a 400. */
export function decodeText(bytes: Uint8Array, charset: string | undefined): string {
  if ((startsWithAscii(bytes) || bytes.length === 0) && meansUtf8(charset)) return decodeUtf8(bytes);
  return decoderFor(encodingOf(bytes, charset))(bytes, true);
}

/**
 * Converts a stream to UTF-8 without a byte-order mark, and chooses the encoding as `decodeText` does. UTF-8 passes
 * through unchecked, so that the caller can name the line or element that has invalid bytes.
 */
export function toUtf8(chunks: Flux<Uint8Array>, charset: string | undefined): Flux<Uint8Array> {
  return Flux.defer(() => {
    let held: Uint8Array = new Uint8Array();
    let transcode: Transcode | undefined;
    const push: Transcode = (chunk, isLast) => {
      if (transcode) return transcode(chunk, isLast);
      const start = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
      // A byte-order mark may be split between chunks.
      if (!isLast && start.length < MARK_BYTES && !startsWithAscii(start)) {
        held = start;
        return new Uint8Array();
      }
      const encoding = encodingOf(start, charset);
      if (encoding === 'utf-8') {
        transcode = (bytes) => bytes;
        return markedEncoding(start) ? start.subarray(UTF_8_MARK_BYTES) : start;
      }
      const decode = decoderFor(encoding);
      transcode = (bytes, isEnd) => Buffer.from(decode(bytes, isEnd));
      return transcode(start, isLast);
    };
    return chunks.map((chunk) => push(chunk, false)).concatWith(Flux.defer(() => [push(new Uint8Array(), true)]));
  });
}
