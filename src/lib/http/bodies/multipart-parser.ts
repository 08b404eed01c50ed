import type { Busboy, BusboyConfig } from 'busboy';
import { parseMediaType } from '../headers/media-type.ts';
import type { Limits } from './limits.ts';

// Each `import()` resolves its name again, which would take a large share of a small form's time.
let loading: Promise<{ default: (config: BusboyConfig) => Busboy }> | undefined;

type PartHeaders = Record<string, string[] | undefined>;

interface HeaderParser {
  cb(headers: PartHeaders): void;
}

/**
 * busboy has no event for a part's headers, so this wraps its private header parser. That is why its version is pinned.
 */
function watchHeaders(parser: Busboy, onHeaders: (headers: PartHeaders) => void): void {
  let current: HeaderParser | null = null;
  let isWatched = false;
  Object.defineProperty(parser, '_hparser', {
    get: () => current,
    set(reader: HeaderParser | null) {
      current = reader;
      if (reader === null || isWatched) return;
      isWatched = true;
      const { cb } = reader;
      reader.cb = (headers) => {
        onHeaders(headers);
        cb(headers);
      };
    },
  });
}

interface Internals {
  readonly _hparser: HeaderParser | null;
  readonly _bparser: { _cb(isBoundary: boolean, ...data: unknown[]): void };
}

/**
 * Fails a part that ends inside its headers. busboy would read past the boundary, and then join two parts or open a
 * file that never ends.
 */
function refuseCutHeaders(parser: Busboy): void {
  const internals = parser as unknown as Internals;
  const { _cb: onPiece } = internals._bparser;
  internals._bparser._cb = (isBoundary, ...data) => {
    onPiece(isBoundary, ...data);
    if (isBoundary && internals._hparser) parser.emit('error', new Error('a part ends within its headers'));
  };
}

/**
 * Creates a parser that emits each field's bytes as Latin-1, after it passes the part's charset to `onCharset`.
 * busboy's own decoding knows few charsets, and silently replaces invalid bytes with U+FFFD. `@fastify/busboy` does the
 * same, hides the charset, and silently drops malformed parts, so it would need patches too.
 */
export async function openParser(
  contentType: string,
  limits: Limits,
  onCharset: (charset: string | undefined) => void,
): Promise<Busboy> {
  loading ??= import('busboy');
  const { default: busboy } = await loading;
  const parser = busboy({
    headers: { 'content-type': contentType },
    defCharset: 'latin1',
    defParamCharset: 'utf8',
    // busboy reports a limit when it is reached, but Sluice refuses only a body that exceeds the limit.
    limits: { fieldSize: limits.bodyBytes + 1, parts: limits.parts + 1 },
  });
  // busboy silently skips a part whose Content-Disposition it cannot read.
  let isUnseen = false;
  const markSeen = (): void => {
    isUnseen = false;
  };
  const checkSeen = (): void => {
    if (isUnseen) parser.emit('error', new Error('a part has no readable Content-Disposition: form-data'));
  };
  parser.on('field', markSeen).on('file', markSeen).on('finish', checkSeen);
  refuseCutHeaders(parser);
  watchHeaders(parser, (headers) => {
    checkSeen();
    isUnseen = true;
    headers['content-disposition'] = headers['content-disposition']?.map((line) => line.replace(/;[ \t]?$/, ''));
    const type = parseMediaType(headers['content-type']?.[0] ?? '');
    headers['content-type'] = type && [type.essence];
    onCharset(type?.parameters.get('charset'));
  });
  return parser;
}
