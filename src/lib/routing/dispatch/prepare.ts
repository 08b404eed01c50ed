import { type Codecs, forbidsBody } from '../../http/index.ts';
import { Mono } from '../../reactive/index.ts';
import type { HandlerResult } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import { isNotModified } from './conditional.ts';
import { prepareStream } from './stream.ts';

function withValue({ status, headers }: ServerResponse, given: unknown, codecs: Codecs): ServerResponse {
  const { type, encoded } = codecs.encodeValue(given, headers.find('content-type'));
  return new ServerResponse(
    status,
    headers.concat(type),
    { kind: 'whole', given, encoded, inferredType: type.fields[1] },
    true,
  );
}

/** Does all that could still change the status: conditions, encoding, negotiation, a stream's first signal. */
export function prepare(response: ServerResponse, request: ServerRequest): HandlerResult {
  const { status, headers, content } = response;
  const { scope, method } = request;

  if (
    status === 200 &&
    headers.fields.length > 0 &&
    (method === 'GET' || method === 'HEAD') &&
    isNotModified(request.headers, headers)
  ) {
    return new ServerResponse(304, headers.delete('content-type', 'content-encoding'), undefined, true);
  }
  if (content === undefined || forbidsBody(status)) return new ServerResponse(status, headers, undefined, true);
  if (content.kind === 'value') return withValue(response, content.given, scope.app.codecs);
  if (content.kind === 'socket') scope.response.checkUpgrade();
  if (content.kind !== 'stream') return new ServerResponse(status, headers, content, true);

  const { given } = content;
  if (!(given instanceof Mono) || content.raw || headers.find('content-type')?.startsWith('text/event-stream'))
    return prepareStream(response, content, request);
  const bodiless = new ServerResponse(status, headers, undefined, true);
  return given
    .map((value) => withValue(response, value, scope.app.codecs))
    .defaultIfEmpty(bodiless)
    .contextWrite(scope.context);
}
