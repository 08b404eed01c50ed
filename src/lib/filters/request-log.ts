import { type Logger, type Refusal, requestId } from '../http/index.ts';
import { Context } from '../reactive/index.ts';
import type { Filter, ServerRequest } from '../routing/index.ts';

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
  return {
    debug: (fields, message) => logger.debug({ requestId: idOf(), ...fields }, message),
    info: (fields, message) => logger.info({ requestId: idOf(), ...fields }, message),
    warn: (fields, message) => logger.warn({ requestId: idOf(), ...fields }, message),
    error: (fields, message) => logger.error({ requestId: idOf(), ...fields }, message),
  };
}

/** A logger that adds the id of whichever request it is called in. `jsonLogger` does that by itself. */
export function withRequestId(logger: Logger): Logger {
  return adding(logger, () => Context.current().get(requestId));
}

/** Gives the test of whether a refusal gets its own line. The first of a second does, and one more line counts the rest. */
function refusalTally(): (refusal: Refusal, logger: Logger) => boolean {
  const unlogged = new Map<Refusal, number>();
  return (refusal, logger) => {
    const earlier = unlogged.get(refusal);
    unlogged.set(refusal, (earlier ?? -1) + 1);
    if (earlier !== undefined) return false;
    const sumUp = (): void => {
      const count = unlogged.get(refusal);
      unlogged.delete(refusal);
      if (count) logger.warn({ requestId: undefined, refusal, count }, 'more requests were refused');
    };
    setTimeout(sumUp, 1000).unref();
    return true;
  };
}

/** Logs one line for each request when it ends, and gives the request an id that later log lines carry. */
export function requestLog({ logger: given, skip, header = 'x-request-id' }: RequestLogOptions = {}): Filter {
  const name = header.toLowerCase();
  const getsOwnLine = refusalTally();
  return (request, next) => {
    if (skip?.(request)) return next(request);
    const offered = request.headers.find(name);
    const id = offered !== undefined && /^[\w.:-]{1,128}$/.test(offered) ? offered : crypto.randomUUID();
    const logger = given ?? request.logger;
    const { method, remoteAddress } = request;
    const start = process.uptime();

    request.onFinished(({ status, completed }) => {
      const { refusal } = request.state;
      if (refusal !== undefined && refusal !== 'timeout' && !getsOwnLine(refusal, logger)) return;
      const durationMs = Math.round((process.uptime() - start) * 1e5) / 100;
      const route = request.pattern;
      // The query, and a path that no route knows, may be a secret that was sent to the wrong place.
      const path = route === undefined ? undefined : request.contextPath + request.path;
      const fields = { requestId: id, method, route, path, status, completed, durationMs, remoteAddress };
      logger.info(refusal === undefined ? fields : { ...fields, refusal }, 'request');
    });
    return next(
      request
        .mutate()
        .logger(adding(logger, () => id))
        .attribute(requestId, id)
        .build(),
    )
      .map((response) => response.withHeaders(response.headers.set(name, id)))
      .contextWrite(Context.of(requestId, id))
      .contextCapture();
  };
}
