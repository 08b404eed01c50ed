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
