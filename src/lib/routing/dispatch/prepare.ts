import { type Codecs, forbidsBody, HttpHeaders, parseMediaType } from '../../http/index.ts';
import { Flux, Mono, SluiceError } from '../../reactive/index.ts';
import type { HandlerResult } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse, type StreamSource } from '../response.ts';
import { isNotModified } from './conditional.ts';
import { prepareStream } from './stream.ts';

const JSON_TYPE = HttpHeaders.of({ 'content-type': 'application/json' });
const TEXT_TYPE = HttpHeaders.of({ 'content-type': 'text/plain; charset=utf-8' });
const BYTES_TYPE = HttpHeaders.of({ 'content-type': 'application/octet-stream' });

function encodeAs(declared: string, value: unknown, codecs: Codecs): string | Uint8Array {
  const type = parseMediaType(declared);
  const encode = type && codecs.find('encode', type);
  if (encode) return encode(value);
  throw new SluiceError('SLUICE_NOT_ENCODABLE', `No codec writes ${declared}; send a string or bytes, or add a codec`);
}

function withValue({ status, headers }: ServerResponse, given: unknown, codecs: Codecs): ServerResponse {
  if (given instanceof Flux || given instanceof Mono || given instanceof Promise) {
    throw new SluiceError(
      'SLUICE_NOT_ENCODABLE',
      'bodyValue takes a finished value; await it, or give a Mono or Flux to body()',
    );
  }
  const declared = headers.find('content-type');
  const isEncoded = typeof given === 'string' || given instanceof Uint8Array;
  const encoded = isEncoded
    ? given
    : declared === undefined
      ? codecs.encodeJson(given)
      : encodeAs(declared, given, codecs);
  const typed =
    declared === undefined
      ? headers.concat(!isEncoded ? JSON_TYPE : typeof given === 'string' ? TEXT_TYPE : BYTES_TYPE)
      : headers;
  return new ServerResponse(status, typed, { kind: 'whole', given, encoded }, true);
}

/** A Node or web stream is open from the start, so it must be closed even if it is never read. */
function closeWhenFinished(source: StreamSource, request: ServerRequest): void {
  const stream = source as Partial<ReadableStream> & {
    destroy?(): void;
    on?(event: string, listener: () => void): void;
  };
  if (typeof stream.destroy === 'function') {
    stream.on?.('error', () => {});
    request.onFinished(() => stream.destroy?.());
  } else if (stream instanceof ReadableStream) {
    request.onFinished(() => void (stream.locked || stream.cancel().catch(() => {})));
  }
}

/** Does all that could still change the status: conditions, encoding, negotiation, a stream's first signal. */
export function prepare(response: ServerResponse, request: ServerRequest): HandlerResult {
  const { status, headers, content } = response;
  const { scope, method } = request;
  if (content?.kind === 'stream') closeWhenFinished(content.given, request);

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
  if (!(given instanceof Mono) || headers.find('content-type')?.startsWith('text/event-stream'))
    return prepareStream(response, content, request);
  const bodiless = new ServerResponse(status, headers, undefined, true);
  return given
    .map((value) => withValue(response, value, scope.app.codecs))
    .defaultIfEmpty(bodiless)
    .contextWrite(scope.context);
}
