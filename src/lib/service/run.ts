import type { Logger } from '../logging/index.ts';
import { jsonLogger } from '../logging/index.ts';
import { checkOptions, type Disposable } from '../reactive/index.ts';
import type { ServeOptions, Server } from '../server/index.ts';
import type { SettingsSchema } from '../settings/index.ts';
import { emptySettings, readSettings } from '../settings/index.ts';
import { type Closeable, exitOnFailure, lifecycle } from './lifecycle.ts';
import { type CommonSettings, serveOptionsOf } from './serve-options.ts';

/** The values that `runService` passes to your `start` function. */
export interface Service<Settings, L extends Logger = Logger> {
  /** The settings from the environment variables, validated and converted by the schema. */
  readonly settings: Settings;
  /** Writes JSON lines at `LOG_LEVEL` and above to standard output, unless you gave `runService` your own logger. */
  readonly logger: L;
  /** Returns `false` once shutdown has begun. Pass it to `healthRoutes` as a readiness check. */
  readonly isRunning: () => boolean;
  /** The options to pass to `serve`. They hold the logger and the server's settings, such as the port and TLS files. */
  readonly serveOptions: ServeOptions;
}

/** What the `start` function of `runService` returns. */
export interface StartedService {
  /** The server that `serve` returned. It is drained on SIGTERM or SIGINT. */
  readonly server: Server;
  /**
   * The resources to close after the server, in this order. A subscription is disposed. A scheduled job may finish its
   * run before any resource is closed.
   */
  readonly resources?: readonly (Closeable | Disposable)[] | undefined;
  /** More fields for the `listening` log line. */
  readonly details?: object | undefined;
}

/**
 * Runs a service: validates the settings, creates the logger, installs the blocking detector if `DETECT_BLOCKING` asks
 * for it, calls `start`, and drains the server on SIGTERM or SIGINT. If startup fails, the process logs one line and
 * exits with code 1.
 *
 * @param schema A valibot object, or a plain object of schemas from any library, that includes `serviceSettings`.
 * @param options `logger` is a logger of your own, such as pino's, or a function that makes one from the settings.
 *
 * @example
 * ```ts
 * import { serve, toHttpHandler } from 'sluice';
 * import { healthRoutes, runService, serviceSettings } from 'sluice/service';
 * import * as v from 'valibot';
 *
 * runService(v.object(serviceSettings), async ({ isRunning, serveOptions }) => ({
 *   server: await serve(toHttpHandler(healthRoutes(isRunning)), serveOptions),
 * }));
 * ```
 */
export async function runService<Settings extends CommonSettings, L extends Logger = Logger>(
  schema: SettingsSchema<Settings>,
  start: (service: Service<Settings, L>) => Promise<StartedService>,
  options: { readonly logger?: L | ((settings: Settings) => L) | undefined } = {},
): Promise<void> {
  try {
    checkOptions('runService', options, ['logger']);
    const settings = readSettings<Settings>(schema);
    const { logger: own = jsonLogger({ level: settings.LOG_LEVEL }) as L } = options;
    const logger = 'info' in own ? own : own(settings);
    for (const setting of emptySettings(schema, settings))
      logger.warn({ setting }, `${setting} is empty, and counts as not set`);
    if (settings.DETECT_BLOCKING !== 'off')
      (await import('../blocking/index.ts')).detectBlocking({ mode: settings.DETECT_BLOCKING, logger });

    const { isRunning, manage } = lifecycle(logger);
    const serveOptions = { ...serveOptionsOf(settings), logger };
    const started = await start({ settings, logger, isRunning, serveOptions });
    checkOptions("The result of runService's start function", started, ['server', 'resources', 'details']);
    const { server, resources, details } = started;
    manage(server, { delay: settings.SHUTDOWN_DELAY_MS, timeout: settings.SHUTDOWN_TIMEOUT_MS, resources, details });
  } catch (error) {
    exitOnFailure(error);
  }
}
