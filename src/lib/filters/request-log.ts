import { type Logger, requestId } from '../http/index.ts';
import { Context } from '../reactive/index.ts';
import { type Filter, type ServerRequest, ServerResponse } from '../routing/index.ts';

/** Which requests are logged, and where. */
export interface RequestLogOptions {
  /** The server's logger by default. */
  readonly logger?: Logger | undefined;
  /** Requests to leave out altogether, such as probes. */
  readonly skip?: ((request: ServerRequest) => boolean) | undefined;
  /** The header that brings an id and echoes it. `x-request-id` by default. */
  readonly header?: string | undefined;
}

function adding(logger: Logger, idOf: () => string | undefined): Logger {
  const method =
    (level: keyof Logger): Logger['info'] =>
    (fields, message) =>
      logger[level]({ requestId: idOf(), ...fields }, message);
  return { debug: method('debug'), info: method('info'), warn: method('warn'), error: method('error') };
}

/** A logger that adds the id of whichever request it is called in. `jsonLogger` does that by itself. */
export function withRequestId(logger: Logger): Logger {
  return adding(logger, () => Context.current().get(requestId));
}

/** Logs one line for each request when it ends, and gives the request an id that later log lines carry. */
export function requestLog({ logger: given, skip, header = 'x-request-id' }: RequestLogOptions = {}): Filter {
  return (request, next) => {
    if (skip?.(request)) return next(request);
    const offered = request.headers.get(header) ?? '';
    const id = /^[\w.:-]{1,128}$/.test(offered) ? offered : crypto.randomUUID();
    const logger = adding(given ?? request.logger, () => id);
    const { method, remoteAddress } = request;
    const start = process.uptime();

    request.onFinished(({ status, completed }) => {
      const durationMs = Math.round((process.uptime() - start) * 1e5) / 100;
      // The query, and a path that no route knows, may be a secret that was sent to the wrong place.
      const path = request.pattern === undefined ? undefined : request.contextPath + request.path;
      logger.info({ method, route: request.pattern, path, status, completed, durationMs, remoteAddress }, 'request');
    });
    return next(request.mutate().logger(logger).attribute(requestId, id).build())
      .map((response) => ServerResponse.from(response).header(header, id).build())
      .contextWrite(Context.of(requestId, id))
      .contextCapture();
  };
}
