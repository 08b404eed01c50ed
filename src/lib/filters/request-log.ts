import { HttpHeaders, type Outcome, type Refusal } from '../http/index.ts';
import { addingFields, type EncodedLogMethod, type Logger, requestId } from '../logging/index.ts';
import { Context, checkOptions } from '../reactive/index.ts';
import { checking, type Filter, type ServerRequest } from '../routing/index.ts';
import { clock } from '../support/index.ts';
import { encodeRequest } from './request-line.ts';

/** Which requests are logged, and where. */
export interface RequestLogOptions {
  /** The logger to write to. The server's logger by default. */
  readonly logger?: Logger | undefined;
  /** Selects requests that are not logged, such as health checks. */
  readonly skip?: ((request: ServerRequest) => boolean) | undefined;
  /** The header that carries the request id, in both the request and the response. `x-request-id` by default. */
  readonly header?: string | undefined;
}

/**
 * Wraps a logger so that each line has the id of the current request. `jsonLogger` already adds the id. The logger
 * keeps its other members, such as pino's `child` and `fatal`.
 */
export function withRequestId<L extends Logger>(logger: L): L {
  return addingFields(logger, () => ({ requestId: Context.current().get(requestId) }));
}

const CAPTURING = Context.empty().capturing([]);

/** One request's id and log line. The request's own logger is created on first use. */
class LogEntry {
  private readonly start = clock();
  private readonly remoteAddress: string;
  private ownLogger: Logger | undefined = undefined;

  constructor(
    private readonly request: ServerRequest,
    readonly base: Logger,
    private readonly id: string,
  ) {
    this.remoteAddress = request.remoteAddress;
  }

  get logger(): Logger {
    this.ownLogger ??= addingFields(this.base, () => ({ requestId: this.id }));
    return this.ownLogger;
  }

  write({ status, completed }: Outcome, refusal: Refusal | undefined): void {
    const { request, id, remoteAddress } = this;
    const { method, pattern: route } = request;
    const durationMs = Math.round((clock() - this.start) * 100) / 100;
    // The query and unmatched paths are not logged, because they may hold a secret that was sent to the wrong place.
    const path = route === undefined ? undefined : request.contextPath + request.path;
    const fields = { requestId: id, method, route, path, status, completed, durationMs, remoteAddress };
    const { encoded } = this.base.info as EncodedLogMethod;
    const text = encoded && refusal === undefined ? encodeRequest(fields) : undefined;
    if (text !== undefined) encoded?.(text, 'request');
    else this.base.info(refusal === undefined ? fields : { ...fields, refusal }, 'request');
  }
}

/**
 * Returns a function that decides whether a refusal is logged. The first refusal of each kind in a second is logged,
 * and one more line counts the rest.
 */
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

/**
 * Logs one line for each request when it ends, and gives the request an id that later log lines carry.
 *
 * Each second, the filter logs the first rejection of each kind by `shedLoad`, `rateLimit` or a circuit breaker, and a
 * count of the rest. Every timeout is logged.
 * The id is the client's `X-Request-Id`, if that has at most 128 plain characters. Otherwise a new id is generated.
 */
export function requestLog(options: RequestLogOptions = {}): Filter {
  checkOptions('requestLog', options, ['logger', 'skip', 'header']);
  const { logger: given, skip, header = 'x-request-id' } = options;
  const name = header.toLowerCase();
  const getsOwnLine = refusalTally();
  // This throws if the header name is not valid.
  HttpHeaders.of({ [name]: '' });
  return checking((request, effects) => {
    if (skip?.(request)) return undefined;
    const offered = request.headers.find(name);
    const id = offered !== undefined && /^[\w.:-]{1,128}$/.test(offered) ? offered : crypto.randomUUID();
    const entry = new LogEntry(request, given ?? request.logger, id);
    const { root } = request;
    const onFinished = (outcome: Outcome): void => {
      const refusal = root.refusalReason();
      if (refusal === undefined || refusal === 'timeout' || getsOwnLine(refusal, entry.base))
        entry.write(outcome, refusal);
    };
    // Another logger may read an AsyncLocalStorage, as pino does for OpenTelemetry's ids.
    ('encoded' in entry.base.info ? root : request).onFinished(onFinished);

    const passed = effects.editWith(CAPTURING.put(requestId, id));
    passed.logging = entry;
    passed.attributes = request.attributes.put(requestId, id);
    return void effects.onResponse((response) => response.withHeaders(response.headers.setChecked(name, id)));
  });
}
