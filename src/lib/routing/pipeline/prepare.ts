import { type Codecs, forbidsBody } from '../../http/index.ts';
import { Mono } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';
import type { RequestState } from '../request-state.ts';
import { ServerResponse } from '../response.ts';
import { isNotModified } from './conditional.ts';
import { prepareStream } from './prepare-stream.ts';

function withValue({ status, headers }: ServerResponse, given: unknown, codecs: Codecs): ServerResponse {
  const { type, encoded } = codecs.encodeValue(given, headers.find('content-type'));
  return new ServerResponse(status, headers.concat(type), {
    kind: 'whole',
    given,
    encoded,
    inferredType: type.fields[1],
  });
}

/**
 * Does all that could still change the status: conditions, encoding, negotiation, a stream's first signal.
 * A response that needs none of it comes back as it is.
 */
export function prepare(response: ServerResponse, request: ServerRequest): ServerResponse | Mono<ServerResponse> {
  const { status, headers, content } = response;
  const { state, method } = request;

  if (status === 200 && (method === 'GET' || method === 'HEAD') && isNotModified(request.headers, headers))
    return new ServerResponse(304, headers.delete('content-type', 'content-encoding'), undefined);
  if (content === undefined) return response;
  if (forbidsBody(status)) return new ServerResponse(status, headers, undefined);
  if (content.kind === 'value') return withValue(response, content.given, state.codecs);
  if (content.kind === 'socket') state.response.checkUpgrade();
  if (content.kind !== 'stream') return response;

  const { given } = content;
  if (!(given instanceof Mono) || content.raw || headers.find('content-type')?.startsWith('text/event-stream'))
    return prepareStream(response, content, request);
  return given
    .map((value) => withValue(response, value, state.codecs))
    .defaultIfEmpty(new ServerResponse(status, headers, undefined))
    .contextWrite(state.context);
}

/** A Node or web stream is open from the start, so it must be closed even if its response is never sent. */
export function closeWhenFinished(unsent: ServerResponse, { response }: RequestState): void {
  const { content } = unsent;
  if (content?.kind !== 'stream') return;
  const stream = content.given as { destroy?(): void };
  if (typeof stream.destroy === 'function') response.onFinished(() => stream.destroy?.());
  else if (stream instanceof ReadableStream)
    response.onFinished(() => stream.locked || stream.cancel().catch(() => {}));
}
