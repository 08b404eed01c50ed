import type { HttpHeaders } from '../http/index.ts';
import { type ServerRequest, ServerResponse } from '../routing/index.ts';
import { allowsRange, checkPreconditions, type Validators } from './conditions.ts';
import { contentOf } from './content.ts';
import { parseRange } from './range.ts';
import type { Variant } from './variants.ts';

/** They leave out the inode, so that replicas of one image agree. */
function validatorsOf({ file: { stats }, coding }: Variant): Validators {
  return {
    eTag: `"${stats.size.toString(36)}-${stats.mtimeNs.toString(36)}${coding ? `-${coding}` : ''}"`,
    // A date in the future would hide every change until then.
    modified: Math.floor(Math.min(Number(stats.mtimeMs), Date.now()) / 1000) * 1000,
  };
}

/** The whole file, which routing turns into a 304 where it can, or the range of it that was asked for. */
export function fileResponse(request: ServerRequest<never>, variant: Variant, headers: HttpHeaders): ServerResponse {
  const { file, coding, varies } = variant;
  const size = Number(file.stats.size);
  const validators = validatorsOf(variant);
  checkPreconditions(request.headers, validators);

  const isRangeAllowed = request.method === 'GET' && allowsRange(request.headers, validators);
  const range = isRangeAllowed ? parseRange(request.headers.get('range') ?? '', size) : undefined;
  const sent = range ?? { start: 0, end: size };
  return ServerResponse.status(range ? 206 : 200)
    .addHeaders(headers)
    .addHeaders({
      'accept-ranges': 'bytes',
      'content-encoding': coding,
      'content-length': sent.end - sent.start,
      'content-range': range && `bytes ${range.start}-${range.end - 1}/${size}`,
      vary: varies ? 'Accept-Encoding' : undefined,
    })
    .eTag(validators.eTag)
    .lastModified(validators.modified)
    .rawBody(contentOf(file, sent));
}
