import { HttpError, isServerFault, splitUnquoted, type WebSocketHandler, withGate } from '../../http/index.ts';
import { Flux, type Mono } from '../../reactive/index.ts';
import type { RootRun } from '../pipeline/root-run.ts';
import type { Content, Origin, ServerResponse } from '../response.ts';
import { tiedTo } from './prepare-stream.ts';

function upgrade({ given, protocols, origin }: Content & { readonly kind: 'socket' }, root: RootRun): void {
  const offered = splitUnquoted(root.incoming.headers.find('sec-websocket-protocol') ?? '', ',');
  const handler: WebSocketHandler = (incoming, session) =>
    tiedTo(
      origin,
      withGate(
        Flux.defer(() => given(incoming, session)),
        session.gate,
      ),
    );
  root.outgoing.upgrade(
    handler,
    protocols.find((protocol) => offered.includes(protocol)),
  );
}

/** Logs a stream's failure with its handler's logger, and returns an error that the server does not log again. */
function reported(error: unknown, { request, scope }: Origin): unknown {
  if (!isServerFault(error) || (error as Error | undefined)?.name === 'AbortError') return error;
  const { logger, method, pattern } = request;
  scope.run(() => logger.error({ err: error, method, route: pattern }, 'request failed'));
  const { status, message, code } = HttpError.from(error);
  return new HttpError(status, message, { code });
}

/**
 * Passes a prepared response to the server. For a streamed body, it returns a Mono that the caller must subscribe to.
 */
export function write({ status, headers, content }: ServerResponse, root: RootRun): Mono<void> | undefined {
  const { outgoing: response } = root;
  response.addHeaders(headers);
  if (content?.kind === 'socket') return void upgrade(content, root);
  response.setStatus(status);
  if (content?.kind === 'chunks') {
    const { encoded, format, origin } = content;
    return response.writeWith(encoded, format).onErrorMap((error) => (origin ? reported(error, origin) : error));
  }
  if (content?.kind === 'omitted' && root.incoming.method === 'HEAD') return response.writeWith(Flux.empty());
  response.send(content?.kind === 'whole' ? content.encoded : undefined);
  return undefined;
}
