import { HttpHeaders } from '../http/index.ts';
import { checkOptions, SluiceError } from '../reactive/index.ts';
import { GET, type RouterFunction, route, type ServerRequest, ServerResponse } from '../routing/index.ts';
import { checkDirectory } from '../support/index.ts';
import { isPublicName, listings, noSuchFile } from './directory.ts';
import { fileCache } from './file-cache.ts';
import { fingerprints } from './fingerprints.ts';
import { mediaTypes } from './media-type.ts';
import { fileResponse } from './response.ts';
import { chooseVariant } from './variants.ts';

/** How files are cached and compressed. */
export interface ResourceOptions {
  /**
   * The `Cache-Control` header for every file. With the default, `no-cache`, a client keeps its copy but checks with
   * the server before each use.
   */
  readonly cacheControl?: string | undefined;
  /**
   * Whether to send the file `NAME.br` or `NAME.gz` instead of `NAME`, if that file has the same content and the client
   * accepts its encoding. On by default.
   */
  readonly precompressed?: boolean | undefined;
}

const INDEX = 'index.html';

/** The decoded segments below the pattern. A final slash stands for the index. */
function requestedNames(request: ServerRequest<'resourcePath'>): string[] {
  const names = request.pathVariable('resourcePath').replace(/\/$/, `/${INDEX}`).split('/').slice(1);
  // Routes treat `a%2Fb` as one segment. Splitting it here would bypass a route that guards `a`.
  const hasEncodedSlash = names.length > 0 && /%2f/i.test(request.path.split('/').slice(-names.length).join());
  if (hasEncodedSlash || !names.every(isPublicName)) throw noSuchFile();
  return names;
}

function addFinalSlash({ contextPath, path, query }: ServerRequest<never>): ServerResponse {
  // A browser reads `//name` as another host.
  const local = `${contextPath}${path}/`.replace(/^[/\\]+/, '/');
  return ServerResponse.permanentRedirect(local + (query && `?${query}`)).build();
}

/**
 * Serves the files in `directory` at `pattern`, which must end in `/**`. This function needs the package `mime`.
 *
 * - Files of up to 2 MiB are cached in 32 MiB of memory. Larger files are streamed. No file is compressed on the fly.
 * - The extension sets the media type, which is sent with `nosniff`. Text is declared as UTF-8, and unknown types are
 *   `application/octet-stream`.
 * - `/docs/` serves `docs/index.html`, and `/docs` redirects there with 308. There are no directory listings. A bare
 *   context path such as `/shop` is not redirected, so link to `/shop/`.
 * - Conditional requests get 304 or 412, based on the `ETag`. It is a hash of the content, so replicas agree on it.
 *   There is no `Last-Modified`, because two releases can have the same file times.
 * - A range request gets 206, subject to `If-Range`, or 416 if the range is past the end. `Range` is ignored for
 *   multiple ranges, for empty files, and with `If-None-Match`.
 * - Changing a file during a request can cause a 503 or a closed connection.
 * - A `.br` or `.gz` file is sent only if it decompresses to the original.
 * - A file is hashed at its first request, and 10,000 hashes are kept. A file above 256 MiB is not hashed: each machine
 *   gives it another `ETag`, and its `.br` and `.gz` files are not used.
 *
 * Metrics show the pattern's `**` as `{*resourcePath}`.
 *
 * These requests get 404:
 * - A path with a segment that starts with a dot, is empty, or contains a backslash, a NUL or an encoded slash.
 * - A symbolic link that leads outside the directory or to a name that starts with a dot. For a Kubernetes ConfigMap
 *   volume, serve its `..data` directory.
 * - A FIFO, socket or device.
 *
 * @example
 * ```ts
 * import { resources } from 'sluice/resources';
 *
 * resources('/assets/**', new URL('public', import.meta.url), { cacheControl: 'max-age=3600' });
 * ```
 */
export function resources(pattern: string, directory: string | URL, options: ResourceOptions = {}): RouterFunction {
  checkOptions('resources', options, ['cacheControl', 'precompressed']);
  const { cacheControl = 'no-cache', precompressed = true } = options;
  if (typeof pattern !== 'string' || !pattern.endsWith('/**'))
    throw new SluiceError('SLUICE_INVALID_PATTERN', `The pattern "${pattern}" must end in /**, as /files/** does`);
  const nextListing = listings(checkDirectory(directory));
  const mediaTypeOf = mediaTypes('resources');
  const known = fingerprints();
  const cache = fileCache();
  const common = HttpHeaders.of({ 'cache-control': cacheControl });

  return route(GET(`${pattern.slice(0, -'/**'.length)}/{*resourcePath}`), async function sendFile(request) {
    const names = requestedNames(request);
    const path = names.join('/');
    const listing = await nextListing();
    if (listing === undefined) throw noSuchFile();
    const { find, findOptional } = listing;
    const file = await find(path);
    if (file === undefined) {
      // Without the final slash, the page's relative links would resolve against the parent directory.
      if (!request.path.endsWith('/') && (await find(`${path}/${INDEX}`))) return addFinalSlash(request);
      throw noSuchFile();
    }
    const variant = precompressed
      ? await chooseVariant(
          file,
          (suffix) => findOptional(path + suffix),
          known,
          request.headers.get('accept-encoding'),
        )
      : { file };
    return fileResponse(
      request,
      variant,
      await known.of(variant.file),
      common.append('content-type', mediaTypeOf(path)),
      cache,
    );
  });
}
