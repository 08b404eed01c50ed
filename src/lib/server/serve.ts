import { forwardingReader, type HttpHandler } from '../http/index.ts';
import { consoleLogger, type Logger } from '../logging/index.ts';
import { checkOptions, invalidArgument, Mono } from '../reactive/index.ts';
import { authority, resolveHost } from './address.ts';
import type { Engine, TlsOptions } from './engine.ts';
import { nodeEngine } from './node/engine.ts';
import { shutDown } from './shutdown.ts';
import { Traffic } from './traffic.ts';
import { clearSocketPath } from './unix-socket.ts';
import { uwsEngine } from './uws/engine.ts';
import { DEFAULT_WEBSOCKET_LIMITS, type WebSocketLimits } from './web-socket-limits.ts';
import { wiretap } from './wiretap.ts';

/** Where and how a server listens. */
export interface ServeOptions {
  /** The address to listen on. `127.0.0.1` by default. Use `0.0.0.0` or `::` to accept other machines. */
  readonly host?: string | undefined;
  /** The port to listen on. 8080 by default. 0 picks a free port. */
  readonly port?: number | undefined;
  /**
   * A Unix socket to listen on, instead of `host` and `port`. A socket file left by an earlier run is replaced.
   *
   * The umask sets who may connect, and a request's `remoteAddress` is `''`.
   */
  readonly path?: string | undefined;
  /**
   * The HTTP engine. By default the server uses uWebSockets.js, and falls back to `node:http` with a warning if
   * uWebSockets.js cannot load. If you set this option, there is no fallback.
   *
   * uWebSockets.js answers some requests itself, without problem JSON: oversized headers get 431, a missing `Host` or a
   * chunk extension gets 400, and trailers get 505. It answers `Expect: 100-continue` before any handler runs, and
   * twice for a GET. It never handles a request that follows an extra CRLF, and counts a half-closed socket as
   * disconnected. In request headers, invalid UTF-8 becomes U+FFFD, and bytes above 0x7F are trimmed from a value's
   * ends. After `Connection: TE, close`, the client must close the connection if the response is streamed, empty or
   * over 15 KB.
   *
   * On uWebSockets.js, a stream gets filler after 25 ms of silence: an event stream comment, a space in NDJSON, or an
   * empty compressed block. `rawBody`, proxied bodies and a web `Response` get none, so use `node` if their data
   * arrives late. An upload at about 1 GB/s blocks the event loop. Its unread data beyond 8 MiB goes to a temporary
   * file of up to 4 GiB, or the upload gets 503 if `TMPDIR` is not writable. `worker.terminate()` on a thread that runs
   * such a server aborts the process, so tell the thread to `close()` its server.
   *
   * A busy `node` engine groups the writes of up to 32 HTTP/1.1 responses, until the next turn of the event loop at
   * most.
   */
  readonly engine?: 'uws' | 'node' | undefined;
  /** The logger for server errors, which is also the default `request.logger`. The console by default. */
  readonly logger?: Logger | undefined;
  /** Serves HTTPS with this certificate. */
  readonly tls?: TlsOptions | undefined;
  /**
   * Serves HTTP/2 as well as HTTP/1.1. With `tls`, the client chooses the protocol through ALPN. Without `tls`, the
   * server accepts cleartext HTTP/2 (h2c). Turning this option on selects the node engine.
   *
   * An upload has a window of 4 MiB, which shrinks to 64 KiB while the connection holds 16 MiB that no handler has
   * read. A client that ignores this is dropped at 64 MiB.
   */
  readonly http2?: boolean | undefined;
  /**
   * How many requests the client of one HTTP/2 connection may cancel each second before the connection is closed. By
   * default it may cancel 1,000 at once, and then 33 each second. This option needs Node 22.10 or later.
   */
  readonly http2ResetsPerSecond?: number | undefined;
  /**
   * How long an idle connection stays open, in milliseconds. 65,000 by default on the node engine. Setting this option
   * selects the node engine, because uWebSockets.js has a fixed timeout of about 10 seconds.
   */
  readonly keepAliveTimeout?: number | undefined;
  /**
   * How long an upload or a response may make no progress, in milliseconds. 60,000 by default.
   *
   * Reading only a few bytes a second from a fast stream counts as no progress. A request body that the handler has not
   * started to read is discarded after this time. An upload pauses when 64 KiB is unread, and a disconnect is then
   * noticed only when the handler reads again, or at this timeout.
   */
  readonly idleTimeout?: number | undefined;
  /** Overrides the default limits for each WebSocket's messages. */
  readonly webSocket?: Partial<WebSocketLimits> | undefined;
  /**
   * Logs request and response headers, with credentials masked, and the sizes of bodies. `'bodies'` also logs the start
   * of each chunk, which is not masked.
   */
  readonly wiretap?: boolean | 'bodies' | undefined;
  /** Shares the port with other processes that also set `reusePort`. Linux only. */
  readonly reusePort?: boolean | undefined;
  /**
   * The addresses or ranges of your own proxies, such as `10.0.0.0/8`, or `unix`. A request that comes from one of them
   * gets its client address from `X-Forwarded-For`, and its scheme from `X-Forwarded-Proto`.
   */
  readonly trustedProxies?: readonly string[] | undefined;
}

/** A server that is listening. */
export interface Server {
  /** The port that the server listens on, or 0 on a Unix socket. */
  readonly port: number;
  /** The server's URL, such as `http://127.0.0.1:8080`. If you asked for port 0, the URL has the chosen port. */
  readonly url: string;
  /** The engine that is in use. It can be `node` even if you did not ask for it, if uWebSockets.js failed to load. */
  readonly engine: { readonly name: 'uws' | 'node'; readonly version: string };
  /**
   * Stops accepting connections, ends event streams and WebSockets, and waits up to `timeout` milliseconds (25,000 by
   * default) for the other requests. Requests that are still running after that time are cancelled.
   *
   * A cancelled request gets 503 or is disconnected. Within the same timeout, `close` waits for the clean-up of streams
   * and sockets (`usingWhen`). Each keep-alive connection may get one more response, with `Connection: close`. A busy
   * server closes its idle connections after 500 ms without a request.
   */
  close(options?: { readonly timeout?: number }): Promise<void>;
  /** Completes when `close` has finished. Subscribing to this Mono or cancelling it does not close the server. */
  readonly closed: Mono<never>;
}

function chooseEngine(name: string | undefined, logger: Logger): Engine {
  if (name !== 'node') {
    try {
      return uwsEngine();
    } catch (error) {
      if (name === 'uws') throw error;
      logger.warn({ cause: (error as Error).message }, 'falling back to the slower node:http engine');
    }
  }
  return nodeEngine;
}

function checkServeOptions(options: ServeOptions): void {
  checkOptions('serve', options, [
    'host',
    'port',
    'path',
    'engine',
    'logger',
    'tls',
    'http2',
    'http2ResetsPerSecond',
    'keepAliveTimeout',
    'idleTimeout',
    'webSocket',
    'wiretap',
    'reusePort',
    'trustedProxies',
  ]);
  checkOptions('The tls of serve', options.tls, ['certFile', 'keyFile', 'passphrase']);
  checkOptions('The webSocket of serve', options.webSocket, ['maxMessageBytes', 'maxUnreadMessages', 'maxUnreadBytes']);
  const {
    port = 0,
    path,
    engine = 'uws',
    idleTimeout = 1,
    keepAliveTimeout = 1,
    host = 'any',
    webSocket = {},
    reusePort,
    http2ResetsPerSecond: resets,
  } = options;
  const problems = [
    typeof port === 'string' && `port must be a number, and is the text "${port}"; convert it with Number`,
    !(Number.isInteger(port) && port >= 0 && port <= 65_535) &&
      `port must be a whole number from 0 to 65535, not ${port}`,
    path !== undefined && (typeof path !== 'string' || !/^[^\0]+$/.test(path)) && 'path must be the name of a file',
    path !== undefined && reusePort && 'a Unix socket cannot be shared; give path or reusePort',
    engine !== 'uws' && engine !== 'node' && `engine must be uws or node, not ${engine}`,
    options.engine === 'uws' && options.http2 && 'the uws engine has no HTTP/2; leave engine out, or set it to node',
    options.engine === 'uws' &&
      options.keepAliveTimeout !== undefined &&
      'the uws engine has a fixed keepAliveTimeout of about 10 s; leave engine out, or set it to node',
    !(Number.isInteger(keepAliveTimeout) && keepAliveTimeout > 0 && keepAliveTimeout < 2 ** 30) &&
      'keepAliveTimeout must be a whole number of milliseconds above 0',
    resets !== undefined && !options.http2 && 'http2ResetsPerSecond needs http2; turn http2 on, or leave both out',
    resets !== undefined &&
      !(Number.isInteger(resets) && resets > 0 && resets < 2 ** 31) &&
      'http2ResetsPerSecond must be a whole number above 0',
    !(idleTimeout > 0) && 'idleTimeout must be above 0',
    host === '' && 'host must not be empty',
    !Object.values(webSocket).every((limit) => Number.isInteger(limit) && limit > 0 && limit < 2 ** 31) &&
      'webSocket limits must be positive whole numbers',
    reusePort && process.platform !== 'linux' && `reusePort works on Linux only, and this is ${process.platform}`,
  ];
  const problem = problems.find((each) => typeof each === 'string');
  if (problem) throw invalidArgument(problem);
}

/**
 * Starts a server for an HttpHandler. The promise resolves when the server is listening.
 *
 * If a handler responds without reading the request body, the server discards the body. If more than 1 MiB remains, the
 * response waits for the upload, because some clients read only after sending everything. The server stops waiting
 * after 500 ms without data, after 30 s in total, or if more than 64 MiB remains. It then responds and closes the
 * connection. After a streamed response, the server sends `Connection: close` and waits for the client to close.
 * uWebSockets.js also waits after a response that is empty or over 15 KB.
 *
 * @example
 * ```ts
 * import { serve, toHttpHandler } from 'sluice';
 * import { healthRoutes } from 'sluice/service';
 *
 * const server = await serve(toHttpHandler(healthRoutes()), { port: 8080 });
 * await server.close();
 * ```
 */
export async function serve(handler: HttpHandler, options: ServeOptions = {}): Promise<Server> {
  if (typeof handler !== 'function')
    throw invalidArgument('serve takes an HttpHandler; make one with toHttpHandler(routes)');
  checkServeOptions(options);
  const { host = '127.0.0.1', port = 8080, path, logger = consoleLogger, idleTimeout = 60_000, tls } = options;
  const scheme = tls ? 'https' : 'http';
  const tap = options.wiretap ? wiretap(logger, options.wiretap === 'bodies') : undefined;
  const { trustedProxies: proxies = [] } = options;
  const readForwarding = proxies.length === 0 ? undefined : forwardingReader({ proxies });
  const webSocket = { ...DEFAULT_WEBSOCKET_LIMITS, ...options.webSocket };
  const traffic = new Traffic({ webSocket, handler, logger, scheme, idleTimeout, wiretap: tap, readForwarding });

  const { http2 = false, keepAliveTimeout } = options;
  const engine = chooseEngine(options.engine ?? (http2 || keepAliveTimeout ? 'node' : undefined), logger);
  const address = path ? '' : await resolveHost(host);
  if (path) await clearSocketPath(path);
  const listener = await engine.listen(traffic, {
    address,
    port,
    path,
    tls,
    reusePort: options.reusePort === true,
    http2,
    http2ResetsPerSecond: options.http2ResetsPerSecond,
    // Load balancers commonly keep an idle connection for 60 s, and the server must not close it first.
    keepAliveTimeout: keepAliveTimeout ?? 65_000,
  });

  let closing: Promise<void> | undefined;
  let followClosing: (closing: Promise<void>) => void;
  const closed = new Promise<void>((resolve) => {
    followClosing = resolve;
  });
  return {
    port: listener.port,
    url: path
      ? `${scheme}+unix://${encodeURIComponent(path)}`
      : `${scheme}://${authority(host.includes(':') ? address : host, listener.port)}`,
    engine: { name: engine.name, version: engine.version },
    close(closeOptions = {}): Promise<void> {
      checkOptions('close', closeOptions, ['timeout']);
      closing ??= shutDown(listener, traffic, closeOptions.timeout ?? 25_000);
      followClosing(closing);
      return closing;
    },
    closed: Mono.from(closed).ignoreElements(),
  };
}
