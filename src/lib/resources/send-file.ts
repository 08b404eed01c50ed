import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HttpHeaders } from '../http/index.ts';
import { checkOptions, invalidArgument, Mono, type Single } from '../reactive/index.ts';
import type { ServerRequest, ServerResponse, Streamed } from '../routing/index.ts';
import { fileAt, noSuchFile } from './directory.ts';
import { attachment } from './disposition.ts';
import { fileCache } from './file-cache.ts';
import { fingerprints } from './fingerprints.ts';
import { mediaTypes } from './media-type.ts';
import { fileResponse } from './response.ts';

/** A contract accepts this type for a 200 response of `bytesOf`. */
type FileResponse = ServerResponse<200 | 206 | 304, Streamed<Uint8Array>>;

/** How one file is described to the client. */
export interface SendFileOptions {
  /** Makes a browser save the file under this name, or with `true` under the file's own name. Off by default. */
  readonly download?: boolean | string | undefined;
  /** The media type. By default it follows the extension of the `download` name, or else of the path. */
  readonly contentType?: string | undefined;
  /** The `Cache-Control` header. The default, `private, no-cache`, keeps the file out of shared caches. */
  readonly cacheControl?: string | undefined;
}

// All calls share the hashes and contents, so that a file is not read again for each request.
const known = fingerprints();
const cache = fileCache();
let mediaTypeOf: ReturnType<typeof mediaTypes> | undefined;

function guessType(...names: string[]): string {
  mediaTypeOf ??= mediaTypes('sendFile');
  return mediaTypeOf(...names);
}

/**
 * Responds with one file, with the ranges and conditions of `resources`. A missing file gets 404. Without
 * `contentType`, this function needs the package `mime`.
 */
export function sendFile(
  request: ServerRequest<never>,
  path: string | URL,
  options: SendFileOptions = {},
): Single<FileResponse> {
  checkOptions('sendFile', options, ['download', 'contentType', 'cacheControl']);
  const { download = false, contentType, cacheControl = 'private, no-cache' } = options;
  if (typeof path !== 'string' && !(path instanceof URL && path.protocol === 'file:'))
    throw invalidArgument('The path of sendFile must be a string or a file: URL');
  if (typeof download !== 'boolean' && typeof download !== 'string')
    throw invalidArgument('download must be a file name, true or false');
  const location = typeof path === 'string' ? path : fileURLToPath(path);
  const name = (typeof download === 'string' && download) || basename(location);

  return Mono.fromPromise(async () => {
    // A client's text in a path such as `uploads/${name}` must not lead out of the directory.
    if (location.split(/[/\\]/).includes('..')) throw noSuchFile('A path with a .. segment is never sent');
    const file = await fileAt(location);
    if (file === undefined) throw noSuchFile();
    const headers = HttpHeaders.of({
      'cache-control': cacheControl,
      'content-disposition': download === false ? undefined : attachment(name),
      'content-type': contentType ?? guessType(name, location),
    });
    return (await fileResponse(request, { file }, await known.of(file), headers, cache)) as FileResponse;
  }).single();
}
