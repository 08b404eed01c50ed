import { jsonLogger, type Logger } from '../logging/index.ts';
import { checkOptions, type Disposable, Hooks, SluiceError } from '../reactive/index.ts';
import type { Server } from '../server/index.ts';
import { DRAIN, type Drainable } from '../support/index.ts';

/** A resource to close after the server has finished its requests, such as a worker pool or a database. */
export interface Closeable {
  /** Closes the resource. Shutdown waits for a returned promise. A failure is logged, and sets the exit code to 1. */
  close(): unknown;
}

/** Options for a graceful shutdown. */
export interface ShutdownOptions {
  /**
   * How many milliseconds to keep serving after the signal, so that a load balancer can notice that `/ready` fails. 0
   * by default.
   */
  readonly delay?: number | undefined;
  /** How many milliseconds to wait for the requests and scheduled jobs in progress. 25,000 by default. */
  readonly timeout?: number | undefined;
  /**
   * The resources to close after the server, in this order. A subscription is disposed. A scheduled job may finish its
   * run before any resource is closed.
   */
  readonly resources?: readonly (Closeable | Disposable)[] | undefined;
}

/** Manages a service from the moment that it listens until the process exits. */
export interface Lifecycle {
  /** Returns `false` once shutdown has begun. Pass it to `healthRoutes` as a readiness check. */
  isRunning(): boolean;
  /**
   * Logs `listening`, with any `details`. On SIGTERM or SIGINT, drains the server and exits with code 0. A second
   * signal skips the `delay`.
   */
  manage(server: Server, options?: ShutdownOptions & { readonly details?: object | undefined }): void;
}

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
/** The process exits this long after a clean shutdown, even if some handle is still open. */
const EXIT_GRACE = 1000;
/** A terminal and npm both pass on one Ctrl-C, so signals within this many milliseconds count as one. */
const SAME_SIGNAL = 500;

/** Creates the Lifecycle of this process. Create it before the routes, because `healthRoutes` needs its `isRunning`. */
export function lifecycle(logger: Logger): Lifecycle {
  let signalledAt: number | undefined;
  let skipDelay = (): void => {};

  async function shutDown(
    server: Server,
    signal: string,
    { delay = 0, timeout = 25_000, resources = [] }: ShutdownOptions,
  ): Promise<void> {
    logger.info({ signal }, 'shutting down');
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, delay);
      skipDelay = () => resolve(clearTimeout(timer));
    });
    const jobs = resources.filter((resource): resource is Disposable & Drainable => DRAIN in Object(resource));
    await Promise.all([server.close({ timeout }), ...jobs.map((job) => job[DRAIN](timeout))]);
    for (const resource of resources) {
      try {
        await ('close' in resource ? resource.close() : resource.dispose());
      } catch (error) {
        logger.error({ err: error }, 'closing a resource failed');
        process.exitCode = 1;
      }
    }
    logger.info({}, 'stopped');
    setTimeout(() => process.exit(), EXIT_GRACE).unref();
  }

  return {
    isRunning: () => signalledAt === undefined,
    manage(server, options = {}): void {
      checkOptions('manage', options, ['delay', 'timeout', 'resources', 'details']);
      const onSignal = (signal: string): void => {
        if (signalledAt !== undefined) return performance.now() - signalledAt > SAME_SIGNAL ? skipDelay() : undefined;
        signalledAt = performance.now();
        void shutDown(server, signal, options);
      };
      for (const signal of SIGNALS) process.on(signal, onSignal);
      Hooks.onErrorDropped((error) => logger.error({ err: error }, 'an error had no subscriber'));
      const { url, engine } = server;
      logger.info(
        {
          url,
          engine: engine.name,
          engineVersion: engine.version,
          startupMs: Math.round(process.uptime() * 1000),
          ...options.details,
        },
        'listening',
      );
    },
  };
}

const SETTING_AT_FAULT: Readonly<Record<string, string>> = {
  SLUICE_PORT_TAKEN: 'PORT',
  SLUICE_PORT_DENIED: 'PORT',
  SLUICE_CANNOT_LISTEN: 'HOST',
  SLUICE_NO_UWS: 'HTTP_ENGINE',
};

/** Reports a startup failure in one line on standard error, and exits with code 1. */
export function exitOnFailure(error: unknown): never {
  const logger = jsonLogger({ write: (line) => process.getBuiltinModule('node:fs').writeSync(2, line) });
  if (error instanceof SluiceError)
    logger.error({ code: error.code, setting: SETTING_AT_FAULT[error.code] }, error.message);
  else logger.error({ err: error }, 'the service failed to start');
  process.exit(1);
}
