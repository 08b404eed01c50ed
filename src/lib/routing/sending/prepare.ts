import { type Codecs, forbidsBody, securedCookies, seemsHttps } from '../../http/index.ts';
import { Mono } from '../../reactive/index.ts';
import { refuseCrossOrigin } from '../cross-origin.ts';
import type { ServerRequest } from '../request.ts';
import { type Content, ServerResponse } from '../response.ts';
import { isNotModified } from './conditional.ts';
import { prepareStream, tiedTo } from './prepare-stream.ts';

/** An encoded body. `given` is a getter, because the value of a body that a contract encoded is built on first use. */
class WholeContent {
  readonly kind = 'whole';

  constructor(
    readonly unencoded: Content,
    readonly encoded: string | Uint8Array,
    readonly inferredType: string | undefined,
    readonly encodedFor: string | undefined,
  ) {}

  get given(): unknown {
    return this.unencoded.given;
  }
}

function withValue(
  { status, headers }: ServerResponse,
  value: Content & { readonly kind: 'value' },
  codecs: Codecs,
): ServerResponse {
  const declared = headers.find('content-type');
  const { type, encoded } = codecs.asJson(value.json, declared) ?? codecs.encodeValue(value.given, declared);
  const inferredType = type.fields[1];
  return new ServerResponse(
    status,
    headers.concat(type),
    new WholeContent(value, encoded, inferredType, declared ?? inferredType),
  );
}

/**
 * Does the work that could still change the status: conditional requests, encoding, negotiation and waiting for a
 * stream's first signal. A response that needs no such work is returned unchanged.
 */
export function prepare(response: ServerResponse, request: ServerRequest): ServerResponse | Mono<ServerResponse> {
  const { status, headers, content } = response;
  const { root, method } = request;

  if (headers.securableCookies && seemsHttps(request))
    return prepare(response.withHeaders(securedCookies(headers)), request);
  if (status === 200 && (method === 'GET' || method === 'HEAD') && isNotModified(request.headers, headers))
    return new ServerResponse(304, headers.delete('content-type', 'content-encoding'), undefined);
  if (content === undefined) return response;
  if (forbidsBody(status)) return new ServerResponse(status, headers, undefined);
  if (content.kind === 'value') return withValue(response, content, root.application.codecs);
  if (content.kind === 'whole' || content.kind === 'chunks') {
    const isRelabelled = content.unencoded && headers.find('content-type') !== content.encodedFor;
    return isRelabelled ? prepare(new ServerResponse(status, headers, content.unencoded), request) : response;
  }
  if (content.kind === 'socket') {
    root.checkUpgrade();
    // The socket's handler can read a cookie at any time, so the origin is checked if there is any cookie.
    if (request.headers.has('cookie')) refuseCrossOrigin(content.origin?.request ?? request);
  }
  if (content.kind !== 'stream') return response;

  const { given, values, origin } = content;
  if (!(given instanceof Mono) || content.raw || headers.find('content-type')?.startsWith('text/event-stream'))
    return prepareStream(response, content, request);
  return new Mono(tiedTo(origin, values).publisher)
    .map((value) => withValue(response, { kind: 'value', given: value }, root.application.codecs))
    .defaultIfEmpty(new ServerResponse(status, headers, undefined));
}

/** A Node or web stream is open from the start, so it must be closed even if its response is never sent. */
export function closeWhenFinished(unsent: ServerResponse, request: ServerRequest): void {
  const { content } = unsent;
  if (content?.kind !== 'stream') return;
  const stream = content.given as { destroy?(): void };
  if (typeof stream.destroy === 'function') request.onFinished(() => stream.destroy?.());
  else if (stream instanceof ReadableStream) request.onFinished(() => stream.locked || stream.cancel().catch(() => {}));
}
