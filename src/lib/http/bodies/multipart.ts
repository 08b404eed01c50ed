import type { Readable, Writable } from 'node:stream';
import { Flux, Mono, type Single, Sinks, SluiceError } from '../../reactive/index.ts';
import { badRequest, clientError } from '../http-error.ts';
import { ByteFlux } from './byte-stream.ts';
import { decodeText, decodeUtf8 } from './charset.ts';
import { type Limits, tooLarge, tooManyParts } from './limits.ts';
import { openParser } from './multipart-parser.ts';
import { collectBytes } from './whole-body.ts';

/**
 * A field or file of a multipart body. Start reading a part before you request the next part, or its content is
 * skipped.
 */
export interface Part {
  /** The name of the form field. Several parts can have the same name. */
  readonly name: string;
  /**
   * The file name, without any directory. The client chooses the name, so never use it as a path without checking it.
   */
  readonly filename: string | undefined;
  /** The media type without parameters, or `text/plain` if there is none. The client chooses it, so do not trust it. */
  readonly contentType: string;
  /** Emits the content as it arrives, with no size limit. You can subscribe only once. */
  readonly content: Flux<Uint8Array>;
  /** Reads the whole content, up to the `bodyBytes` limit. */
  bytes(): Single<Uint8Array>;
  /**
   * Reads the whole content as text, up to the `bodyBytes` limit. Content that is not valid text causes a 400 response.
   */
  text(): Single<string>;
}

/** A parsed part. `passed` resolves when the part has been read or skipped, so that the next part can be emitted. */
interface PendingPart {
  readonly part: Part;
  readonly passed: () => Promise<void>;
}

interface PartInfo {
  readonly filename?: string | undefined;
  readonly mimeType: string;
}

function notText(detail: string): Error {
  return badRequest('SLUICE_INVALID_ENCODING', detail);
}

function malformed(error: unknown): unknown {
  if (error instanceof SluiceError) return error;
  return badRequest('SLUICE_INVALID_MULTIPART', `The multipart body is not valid: ${(error as Error).message}`);
}

function partOf(name: string | undefined, info: PartInfo, content: Flux<Uint8Array>, limit: number): Part {
  const bytes = (): Single<Uint8Array> => collectBytes(content, 'The part', limit);
  const text = (): Single<string> =>
    bytes().flatMap((all) =>
      Mono.fromCallable(() => decodeText(all, undefined)).onErrorMap(() =>
        notText('A file that is read as text must be UTF-8, or have a byte-order mark'),
      ),
    );
  return {
    name: name ?? '',
    filename: info.filename,
    contentType: info.mimeType,
    content: ByteFlux.of(content),
    bytes,
    text,
  };
}

function pendingFile(file: Readable, describe: (content: Flux<Uint8Array>) => Part): PendingPart {
  let state: 'unread' | 'reading' | 'skipped' = 'unread';
  const read = Sinks.one<void>();
  const content = Flux.defer(() => {
    if (state !== 'unread') {
      throw new SluiceError(
        'SLUICE_BODY_CONSUMED',
        'A part can be read once, and only before the next is requested; use concatMap',
      );
    }
    state = 'reading';
    // The parser waits for the file to end, so a cancelled file must be drained and not destroyed.
    return Flux.from(file.iterator({ destroyOnReturn: false }) as AsyncIterable<Uint8Array>)
      .onErrorMap(malformed)
      .doFinally(() => read.tryEmitEmpty());
  });
  const passed = async (): Promise<void> => {
    // An async consumer subscribes a few ticks after it receives the part.
    if (state === 'unread') await new Promise(setImmediate);
    if (state === 'unread') state = 'skipped';
    else await read.asMono();
    // From Node 26, `read` returns one chunk and not all the buffered bytes.
    const drain = (): void => {
      while (file.read() !== null);
    };
    file.on('readable', drain);
    drain();
  };
  return { part: describe(content), passed };
}

function fieldText(bytes: Uint8Array, charset?: string): string {
  try {
    return /^(utf-?8)?$/i.test(charset ?? '') ? decodeUtf8(bytes) : decodeText(bytes, charset);
  } catch {
    throw notText('A field is not valid text in its charset; send binary data with a filename');
  }
}

/** Receives the parts in order. A throw fails the body, and no part follows a failure. */
interface PartListener {
  onField(name: string | undefined, text: string, info: PartInfo): void;
  onFile(name: string | undefined, file: Readable, info: PartInfo): void;
  /** Called once, at the first failure or after the last part. */
  onEnd(failure: unknown): void;
}

/** Opens a parser that enforces the limits and decodes each field. */
async function parseTo(listener: PartListener, contentType: string, limits: Limits): Promise<Writable> {
  let charset: string | undefined;
  const parser = await openParser(contentType, limits, (declared) => {
    charset = declared;
  }).catch((error) => Promise.reject(malformed(error)));
  let count = 0;
  let isOver = false;

  const end = (failure?: unknown): void => {
    if (isOver) return;
    isOver = true;
    listener.onEnd(failure);
  };
  const pass = (deliver: () => void): void => {
    if (isOver) return;
    if (count++ === limits.parts) return end(tooManyParts(limits.parts));
    try {
      deliver();
    } catch (error) {
      end(error);
    }
  };
  parser.on('file', (name, file, info) => {
    // A failure also reaches the parser, which reports it.
    file.on('error', () => {});
    pass(() => listener.onFile(name, file, info));
  });
  parser.on('field', (name, value, info) =>
    pass(() => {
      if (info.valueTruncated) throw tooLarge('A field', limits.bodyBytes);
      listener.onField(name, fieldText(Buffer.from(value, 'latin1'), charset), info);
    }),
  );
  parser.on('partsLimit', () => end(tooManyParts(limits.parts)));
  parser.on('error', (error) => end(malformed(error)));
  parser.on('close', () => end());
  return parser;
}

/** Feeds the parser one chunk at a time, and only while no parsed part is waiting to be emitted. */
async function* readParts(chunks: Flux<Uint8Array>, contentType: string, limits: Limits): AsyncIterable<Part> {
  const EventEmitter = process.getBuiltinModule('node:events');
  const { once } = EventEmitter;
  const waiting: PendingPart[] = [];
  const changes = new EventEmitter();
  let failure: unknown;
  let closed = false;

  const enqueue = (pending: PendingPart): void => {
    waiting.push(pending);
    changes.emit('change');
  };
  const listener: PartListener = {
    onField: (name, text, info) =>
      enqueue({ part: partOf(name, info, Flux.just(Buffer.from(text)), limits.bodyBytes), passed: async () => {} }),
    onFile: (name, file, info) =>
      enqueue(pendingFile(file, (content) => partOf(name, info, content, limits.bodyBytes))),
    onEnd(error) {
      [closed, failure] = [true, error];
      changes.emit('change');
    },
  };
  const parser = await parseTo(listener, contentType, limits);

  const feed = async (chunk: Uint8Array): Promise<void> => {
    await new Promise((written) => parser.write(chunk, written));
    while (waiting.length > 0) await once(changes, 'taken');
  };
  const feeding = chunks.concatMap(feed).subscribe(
    undefined,
    (error) => parser.destroy(error as Error),
    () => parser.end(),
  );

  try {
    for (;;) {
      while (waiting.length === 0 && !closed) await once(changes, 'change');
      const pending = waiting.shift();
      if (pending === undefined) break;
      changes.emit('taken');
      try {
        yield pending.part;
      } finally {
        // This also runs after a cancel, such as from `next()`, so that the emitted part can be read to its end.
        await pending.passed();
      }
    }
    if (failure) throw failure;
  } finally {
    feeding.dispose();
    parser.destroy();
  }
}

export function decodeMultipart(chunks: Flux<Uint8Array>, contentType: string, limits: Limits): Flux<Part> {
  return Flux.defer(() => readParts(chunks, contentType, limits));
}

/** Browsers escape quotes, CR and LF in the name of a field or file. */
const unescapeName = (name: string): string => name.replace(/%(22|0D|0A)/g, decodeURIComponent);

/** A form's values by name. */
export type FormFields = ReadonlyMap<string, readonly (string | File)[]>;

/** Reads a whole multipart body into the same fields that a URL-encoded form would give. */
export async function multipartFields(
  body: Uint8Array,
  contentType: string,
  limits: Limits,
  takesFiles: boolean,
): Promise<FormFields> {
  const parts: { readonly name: string | undefined; readonly value: () => string | File }[] = [];
  await new Promise<void>((resolve, reject) => {
    const listener: PartListener = {
      onField: (name, text) => parts.push({ name, value: () => text }),
      onFile(name, file, { filename, mimeType: type }) {
        if (filename && !takesFiles) {
          throw clientError(415, 'The form has a file, and this route takes text fields only', {
            code: 'SLUICE_UNSUPPORTED_MEDIA_TYPE',
          });
        }
        const pieces: Buffer<ArrayBuffer>[] = [];
        file.on('data', (piece) => pieces.push(piece));
        const value = (): string | File =>
          filename ? new File(pieces, unescapeName(filename), { type }) : fieldText(Buffer.concat(pieces));
        parts.push({ name, value });
      },
      onEnd: (failure) => (failure ? reject(failure) : resolve()),
    };
    parseTo(listener, contentType, limits)
      .then((parser) => parser.end(body))
      .catch(reject);
  });

  const fields = new Map<string, (string | File)[]>();
  for (const part of parts) {
    const name = unescapeName(part.name ?? '');
    const values = fields.get(name);
    if (values) values.push(part.value());
    else fields.set(name, [part.value()]);
  }
  return fields;
}
