import { consoleLogger, type Logger } from '../logging/index.ts';
import { checkOptions, invalidArgument, SluiceError } from '../reactive/index.ts';
import { findFreePort, type Server } from '../server/index.ts';
import { isHandled } from '../support/index.ts';
import { availableCores } from '../workers/index.ts';
import { listenerPort, SHARED_PORT } from './listener-process.ts';
import { type Report, supervise } from './supervisor.ts';

/** Chooses the address that the processes share, and the number of processes. */
export interface AllCoresOptions {
  /** The address to listen on; `127.0.0.1` by default. */
  readonly host?: string | undefined;
  /** The port to listen on. 8080 by default. 0 picks a free port, which all processes then share. */
  readonly port?: number | undefined;
  /** The number of listener processes. By default, the number of available cores. */
  readonly processes?: number | undefined;
  /** Logs when a process ends and is replaced. The console by default. */
  readonly logger?: Logger | undefined;
}

/** The address that the processes share. Spread it into the options of `serve`. */
export interface SharedPort {
  /** The address that every process listens on. */
  readonly host: string;
  /** The port that every process listens on. If you asked for port 0, this is the chosen port. */
  readonly port: number;
  /** Lets the kernel spread connections over the processes. */
  readonly reusePort: true;
}

async function runListener(shared: SharedPort, start: (shared: SharedPort) => Promise<Server>): Promise<void> {
  const tell = (report: Report): Promise<unknown> =>
    new Promise((resolve) => process.send?.(report, undefined, {}, resolve));
  // A child process of this listener must not take itself for a listener.
  delete process.env[SHARED_PORT];
  process.on('disconnect', () => process.exit(1));
  process.channel?.unref();
  try {
    const server = await start(shared);
    for (const signal of ['SIGTERM', 'SIGINT'] as const) {
      if (!isHandled(signal)) process.on(signal, () => void server.close().then(() => process.exit()));
    }
    await tell({ url: server.url });
  } catch (error) {
    await tell({
      failure: error instanceof Error ? error.message : String(error),
      code: error instanceof SluiceError ? error.code : undefined,
    });
    process.exit(1);
  }
}

/**
 * Starts this program again in one process for each core, and calls `start` in each process. All processes listen on
 * the same port, and the promise resolves when they are all listening. The processes do not share memory. This function
 * works only on Linux.
 *
 * - If the port is taken or a process fails at startup, all processes exit with the error.
 * - A process that crashes later is replaced after 100 ms. While replacements fail, the delay doubles, up to 30 s.
 * - SIGTERM shuts down all processes gracefully. If the parent is killed, its children exit too.
 */
export async function onAllCores(
  options: AllCoresOptions,
  start: (shared: SharedPort) => Promise<Server>,
): Promise<void> {
  checkOptions('onAllCores', options, ['host', 'port', 'processes', 'logger']);
  const { host = '127.0.0.1', port = 8080, logger = consoleLogger } = options;
  if (listenerPort !== undefined) return runListener({ host, port: Number(listenerPort), reusePort: true }, start);

  if (process.platform !== 'linux') {
    throw new SluiceError(
      'SLUICE_UNSUPPORTED_PLATFORM',
      `Only Linux spreads one port's connections over processes; on ${process.platform}, call serve once`,
    );
  }
  const { processes = availableCores() } = options;
  if (!Number.isInteger(processes) || processes < 1) throw invalidArgument('processes must be a positive whole number');
  // With `reusePort`, the listeners would also share the port with another program, so the port is first checked to be free.
  await supervise(await findFreePort(host, port), processes, logger);
}
