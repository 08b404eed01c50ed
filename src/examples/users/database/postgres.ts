import pg from 'pg';
import { parse } from 'pg-connection-string';
import { HttpError, type Logger, Mono } from '../../../lib/index.ts';
import { Retry, Sinks } from '../../../lib/reactive/public.ts';
import type { Database, OnNotification } from './database.ts';
import { listening } from './listening.ts';
import { MIGRATE } from './migrations.ts';

const MOST_CONNECTIONS = 10;
const MOST_WAITING = 1000;
/** How long a query waits for a connection, or for the migrations. */
const LONGEST_WAIT = 3000;
const QUERY_TIMEOUTS = { statement_timeout: 10_000, query_timeout: 11_000 };

/** The classes of SQLSTATE for connections, sign-in, a missing database, resources, timeouts and shutdown, and a read-only server. */
const OUTAGE = /^(08|28|3D|53|57|25006)/;

function unavailable(cause?: unknown): HttpError {
  return new HttpError(503, 'The database is not available', {
    code: 'DATABASE_UNAVAILABLE',
    headers: { 'retry-after': 1 },
    cause,
  });
}

function explain(error: unknown): unknown {
  const isOurs = error instanceof pg.DatabaseError ? !OUTAGE.test(error.code ?? '') : error instanceof TypeError;
  return isOurs ? error : unavailable(error);
}

/** A lost connection fails its query, and is also an event, which without a listener would end the process. */
function ignore(): void {}

/** After a cancellation, rejects with the abort reason, so that the failure is not reported as a dropped error. */
function unlessAborted(signal: AbortSignal): (error: unknown) => Promise<never> {
  return (error) => Promise.reject(signal.reason ?? error);
}

/** Migrates on a connection with no timeout. Otherwise a long migration would be cancelled and restarted for ever. */
function migrating(config: pg.ClientConfig): Mono<unknown> {
  return Mono.using(
    () => new pg.Client({ ...config, keepAlive: true, keepAliveInitialDelayMillis: 10_000 }).on('error', ignore),
    (client) =>
      Mono.fromPromise((signal) =>
        client
          .connect()
          .then(() => client.query(`set local statement_timeout = 0; ${MIGRATE}`))
          .catch(unlessAborted(signal)),
      ),
    (client) => void client.end(),
  );
}

/** A statement whose caller leaves while it waits for a connection is not run. */
async function execute<Row>(pool: pg.Pool, statement: pg.QueryConfig, signal: AbortSignal): Promise<Row[]> {
  const client = await pool.connect();
  let broken = false;
  try {
    return signal.aborted ? [] : (await client.query(statement)).rows;
  } catch (error) {
    broken = true;
    throw error;
  } finally {
    client.release(broken);
  }
}

/** Connects on demand. While the server is down, every query fails with 503. Queries work again when the server is back. */
export function connectPostgres(url: string, logger: Logger, notify: OnNotification): Database {
  // Given the URL, pg would read its certificate files again, synchronously, for each connection.
  const untimed = { connectionTimeoutMillis: LONGEST_WAIT, ...(parse(url) as unknown as pg.ClientConfig) };
  const config = { ...QUERY_TIMEOUTS, ...untimed };
  const pool = new pg.Pool({ ...config, max: MOST_CONNECTIONS })
    .on('connect', (client) => client.on('error', ignore))
    .on('error', (error) => logger.warn({ err: error }, 'an idle database connection was lost'));

  const closing = Sinks.one<never>();
  let migration: Mono<unknown> | undefined;
  const migrated = Mono.defer(() => {
    migration ??= migrating(untimed)
      .takeUntilOther(closing.asMono())
      .doOnError((error) => {
        migration = undefined;
        // The failure is logged here, because the waiting queries may have timed out already.
        if (explain(error) === error) logger.error({ err: error }, 'the migrations failed');
      })
      .cache();
    return migration;
  }).timeout(LONGEST_WAIT);

  const reconnect = Retry.backoff(Infinity, 100)
    .maxBackoff(2000)
    .transientErrors()
    .doBeforeRetry((error, attempt) => attempt === 0 && logger.warn({ err: error }, 'listening for changes failed'));
  const listener = listening(config).retryWhen(reconnect).subscribe(notify);

  const run = <Row>(statement: pg.QueryConfig, signal: AbortSignal): Promise<Row[]> => {
    if (pool.waitingCount >= MOST_WAITING) throw new Error(`${MOST_WAITING} queries are waiting for a connection`);
    return execute<Row>(pool, statement, signal).catch(unlessAborted(signal));
  };
  return {
    query: <Row>(text: string, parameters: readonly unknown[] = []) =>
      migrated
        .andThen(Mono.fromPromise((signal) => run<Row>({ text, values: [...parameters] }, signal)))
        .onErrorMap(explain),
    async close(): Promise<void> {
      listener.dispose();
      closing.tryEmitEmpty();
      await pool.end();
    },
  };
}
