import type { Transform } from 'node:stream';
import { Flux } from '../reactive/index.ts';
import type { HttpHeaders } from './headers.ts';
import { badRequest, HttpError } from './http-error.ts';

/** The codings that can be undone, as `Accept-Encoding` lists them. */
export const KNOWN_CODINGS = 'gzip, deflate, br';

/** Each one multiplies what a small body can grow to. */
const MOST_CODINGS = 2;
const NONE: readonly string[] = [];

function listedCodings(headers: HttpHeaders): readonly string[] {
  const header = headers.find('content-encoding');
  if (header === undefined) return NONE;
  // Some clients put the charset there, which changes nothing about the bytes.
  return header
    .split(',')
    .map((coding) => coding.trim().toLowerCase())
    .filter((coding) => !/^(identity|utf-?8|)$/.test(coding))
    .reverse();
}

export function canDecompress(headers: HttpHeaders): boolean {
  const codings = listedCodings(headers);
  return codings.length <= MOST_CODINGS && codings.every((coding) => /^((x-)?gzip|deflate|br)$/.test(coding));
}

/** The codings of a body, in the order in which they are undone. Throws the 415 for one that is not known. */
export function codingsOf(headers: HttpHeaders): readonly string[] {
  const codings = listedCodings(headers);
  if (codings === NONE || canDecompress(headers)) return codings;
  throw new HttpError(415, `Content-Encoding must be one of ${KNOWN_CODINGS}, or be left out`, {
    code: 'SLUICE_UNSUPPORTED_ENCODING',
    headers: { 'accept-encoding': KNOWN_CODINGS },
  });
}

function openDecoder(coding: string, firstByte: number): Transform {
  const zlib = process.getBuiltinModule('node:zlib');
  if (coding === 'br') return zlib.createBrotliDecompress();
  if (coding !== 'deflate') return zlib.createGunzip();
  // Some senders, .NET's DeflateStream among them, leave out the wrapper that `deflate` stands for.
  return (firstByte & 0x8f) === 0x08 ? zlib.createInflate() : zlib.createInflateRaw();
}

/** What one chunk, or the end, decodes to. zlib works only while this is read, so a chunk that grows a lot takes no memory. */
async function* outputOf(decoder: Transform, coding: string, chunk?: Uint8Array): AsyncIterable<Uint8Array> {
  let isTaken = false;
  let wake = (): void => {};
  const onEvent = (): void => wake();
  decoder.on('readable', onEvent).on('end', onEvent).on('close', onEvent);
  if (chunk === undefined) decoder.end();
  else
    decoder.write(chunk, () => {
      isTaken = true;
      wake();
    });
  for (;;) {
    const output: Buffer | null = decoder.read();
    if (output !== null) yield output;
    else if (decoder.errored)
      throw badRequest('SLUICE_UNDECODABLE', `The body is not whole and valid ${coding}, as its Content-Encoding says`);
    else if (isTaken || decoder.readableEnded || decoder.destroyed) break;
    else
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
  }
  decoder.off('readable', onEvent).off('end', onEvent).off('close', onEvent);
}

function undo(chunks: Flux<Uint8Array>, coding: string): Flux<Uint8Array> {
  return Flux.defer(() => {
    let decoder: Transform | undefined;
    return chunks
      .filter((chunk) => chunk.length > 0)
      .concatMap((chunk) => {
        decoder ??= openDecoder(coding, chunk[0] as number).on('error', () => {});
        return outputOf(decoder, coding, chunk);
      })
      .concatWith(Flux.defer(() => (decoder ? outputOf(decoder, coding) : [])))
      .doFinally(() => decoder?.destroy());
  });
}

/** A body without its `Content-Encoding`, decoded as it is requested. Throws the 415 at once. */
export function decompressed(chunks: Flux<Uint8Array>, headers: HttpHeaders): Flux<Uint8Array> {
  return codingsOf(headers).reduce(undo, chunks);
}

/** The one of `offered` that `Accept-Encoding` prefers, the first among equals. `undefined` means no coding. */
export function preferredCoding<Coding extends string>(
  acceptEncoding: string | undefined,
  offered: readonly Coding[],
): Coding | undefined {
  const entries = (acceptEncoding ?? '').toLowerCase().split(',');
  const weights = new Map(
    entries.map((entry) => {
      const [coding = '', parameter = 'q=1'] = entry.replace(/\s/g, '').split(';');
      return [coding === 'x-gzip' ? 'gzip' : coding, Number(parameter.replace('q=', '')) || 0];
    }),
  );
  const weightOf = (coding: string): number => weights.get(coding) ?? weights.get('*') ?? 0;
  return offered
    .filter((coding) => weightOf(coding) > 0 && weightOf(coding) >= weightOf('identity'))
    .sort((a, b) => weightOf(b) - weightOf(a))[0];
}
