import pg from 'pg';
import { Flux, HttpError, type Logger, Mono } from '../../../lib/index.ts';
import { Retry, Sinks } from '../../../lib/reactive/index.ts';
import { CHANNEL, type Database } from './database.ts';
import { MIGRATE } from './migrations.ts';

const MOST_CONNECTIONS = 10;
const MOST_WAITING = 1000;
const PING_EVERY = 5000;

/** The classes of SQLSTATE for connections, sign-in, a missing database, resources and shutdown, and a read-only server. */
const OUTAGE = /^(08|28|3D|53|57|25006)/;

function unavailable(cause?: unknown): HttpError {
  return new HttpError(503, 'The database is not available', {
    code: 'DATABASE_UNAVAILABLE',
    headers: { 'retry-after': 1 },
    cause,
  });
}

function explain(error: unknown): unknown {
  return error instanceof pg.DatabaseError && !OUTAGE.test(error.code ?? '') ? error : unavailable(error);
}

/** Listens until the connection fails. It begins with `undefined`, for what was missed before. */
function listening(config: pg.ClientConfig): Flux<string | undefined> {
  return Flux.create(async (sink) => {
    const client = new pg.Client(config);
    // A connection that only listens would never notice that its network has gone.
    const pings = setInterval(() => client.query('select').catch((error) => sink.error(error)), PING_EVERY);
    sink.onDispose(() => {
      clearInterval(pings);
      void client.end();
    });
    let failed = false;
    client.on('error', (error) => {
      // A lost connection is reported twice.
      if (!failed) sink.error(error);
      failed = true;
    });
    client.on('notification', ({ payload }) => sink.next(payload));
    await client.connect();
    await client.query(`listen ${CHANNEL}`);
    sink.next(undefined);
  });
}

/** It connects when it can: while the server is down every query is a 503, and afterwards all is as before. */
export function connectPostgres(connectionString: string, logger: Logger): Database {
  const config = { connectionString, connectionTimeoutMillis: 3000, statement_timeout: 10_000, query_timeout: 11_000 };
  const pool = new pg.Pool({ ...config, max: MOST_CONNECTIONS });
  pool.on('error', (error) => logger.warn({ err: error }, 'an idle database connection was lost'));

  let migrated: Promise<unknown> | undefined;
  const migrate = (): Promise<unknown> => {
    migrated ??= pool.query(MIGRATE).catch((error) => {
      migrated = undefined;
      throw error;
    });
    return migrated;
  };

  const notifications = Sinks.multicast<string | undefined>();
  const reconnect = Retry.backoff(Infinity, 100)
    .maxBackoff(2000)
    .transientErrors()
    .doBeforeRetry((error, attempt) => attempt === 0 && logger.warn({ err: error }, 'listening for changes failed'));
  const listener = listening(config).retryWhen(reconnect).subscribe(notifications.tryEmitNext);
  // Keeps the sink from holding old changes for its first subscriber.
  notifications.asFlux().subscribe();

  const run = async <Row>(sql: string, parameters: readonly unknown[]): Promise<Row[]> => {
    await migrate();
    return (await pool.query(sql, [...parameters])).rows;
  };
  return {
    query: <Row>(sql: string, parameters: readonly unknown[] = []) =>
      Mono.defer(() =>
        pool.waitingCount >= MOST_WAITING
          ? Mono.error(unavailable())
          : Mono.from(run<Row>(sql, parameters)).onErrorMap(explain),
      ),
    notifications: notifications.asFlux(),
    async close(): Promise<void> {
      listener.dispose();
      await pool.end();
    },
  };
}
