import assert from 'node:assert/strict';
import { test } from 'node:test';
import pg from 'pg';
import { connectPostgres } from '../../src/examples/users/database/postgres.ts';
import { userRepository } from '../../src/examples/users/repository.ts';
import { follow, startUsers, usersSuite } from '../examples/users-suite.ts';
import { startPostgres } from '../support/postgres.ts';
import { droppedErrors, recordingLogger } from '../support/probe.ts';
import { head, rawSocket } from '../support/socket.ts';
import { sleep, until } from '../support/wait.ts';

test('the users example on PostgreSQL', async (t) => usersSuite(t, { DATABASE_URL: (await startPostgres(t)).url }));

test('while PostgreSQL is down, also at start, requests get 503 and /ready fails, and all recovers by itself', async (t) => {
  const postgres = await startPostgres(t);
  await postgres.stop();
  const service = await startUsers(t, { DATABASE_URL: postgres.url }, { ready: false });
  const statuses = async () =>
    (await Promise.all(['/health', '/ready', '/users'].map((path) => service.get(path))))
      .map(({ status }) => status)
      .join();
  assert.equal(await statuses(), '200,503,503');
  await postgres.start();
  await until(async () => (await statuses()) === '200,200,200');

  const heard = await follow(t, service);
  await postgres.stop();
  assert.equal(await statuses(), '200,503,503');
  await postgres.start();
  await until(() => heard().length > 0, 'the feed to listen again');
  const user = await service.users.create({ body: { name: 'Back', age: 1 } });
  await until(() => heard().length > 1, 'the feed to tell of the new user');
  assert.deepEqual(heard(), [{ type: 'reset' }, { type: 'created', user }]);
});

test('more stalled readers than there are connections hold none', async (t) => {
  const postgres = await startPostgres(t);
  const { port, users } = await startUsers(t, { DATABASE_URL: postgres.url });
  const first = await users.create({ body: { name: 'First', age: 1 } });
  await postgres.query("insert into users (name, age) select repeat('x', 100), 2 from generate_series(1, 200000)");
  for (let count = 0; count < 12; count++) {
    const { socket, write } = await rawSocket(port);
    t.after(() => socket.destroy());
    socket.pause();
    write(head('GET /users'));
  }
  const quiet =
    "select from pg_stat_activity where query like '%from users where id >%' and pid <> pg_backend_pid() having bool_and(state = 'idle' and state_change < now() - interval '1 s')";
  await until(async () => (await postgres.query(quiet)).length > 0, 'all connections to rest', 60_000);
  assert.deepEqual(await users.find({ path: first }), first);
});

/** Runs `sql` in a transaction that stays open, so that its locks are held. Returns what ends it. */
async function holding(t, postgres, sql) {
  const client = new pg.Client(postgres.url).on('error', () => {});
  t.after(() => client.end());
  await client.connect();
  await client.query(`begin; ${sql}`);
  return () => client.query('commit');
}

const blocked = async (postgres) =>
  (await postgres.query("select pid from pg_stat_activity where wait_event_type = 'Lock'")).map(({ pid }) => pid);

test('a migration may take longer than a query may, and requests get 503 meanwhile', async (t) => {
  const postgres = await startPostgres(t);
  const release = await holding(t, postgres, 'select pg_advisory_xact_lock(7415001)');
  await postgres.query("alter role test set statement_timeout = '5s'");
  const service = await startUsers(t, { DATABASE_URL: postgres.url }, { ready: false });
  assert.equal((await service.get('/users')).status, 503);
  const migrating = await until(async () => (await blocked(postgres))[0]);
  await sleep(11_500);
  assert.deepEqual(await blocked(postgres), [migrating]);
  await release();
  await until(async () => (await service.get('/users')).status === 200);
});

test('a migration that fails with nobody waiting is logged, and one under way ends with the database', async (t) => {
  const postgres = await startPostgres(t);
  await postgres.query("create table users (); alter role test set client_connection_check_interval = '100ms'");
  const logger = recordingLogger();
  const database = connectPostgres(postgres.url, logger);
  const beginMigration = async () => {
    const release = await holding(t, postgres, 'select pg_advisory_xact_lock(7415001)');
    database.query('select').subscribe().dispose();
    await until(async () => (await blocked(postgres)).length === 1);
    return release;
  };
  await (await beginMigration())();
  const failures = () => logger.lines.filter(({ level }) => level === 'error');
  assert.match((await until(() => failures()[0])).err.message, /"users" already exists/);

  await beginMigration();
  await database.close();
  await until(async () => (await blocked(postgres)).length === 0, 'the migration to be given up');
  assert.equal(failures().length, 1);
});

test('a write whose caller leaves while it waits for a connection is not run', async (t) => {
  const postgres = await startPostgres(t);
  const dropped = droppedErrors(t);
  const database = connectPostgres(postgres.url, recordingLogger());
  const users = userRepository(database);
  await until(() => users.isReachable().onErrorReturn(false));
  const release = await holding(t, postgres, 'lock table users');
  const patient = Promise.all(Array.from({ length: 10 }, () => users.create({ name: 'Patient', age: 1 })));
  await until(async () => (await blocked(postgres)).length === 10);
  users.create({ name: 'Gone', age: 1 }).subscribe().dispose();
  await release();
  await patient;
  await users.isReachable();
  await database.close();
  assert.deepEqual(await postgres.query('select distinct name from users'), [{ name: 'Patient' }]);
  assert.deepEqual(dropped, []);
});

test('on a read-only server, reads work and writes get 503', async (t) => {
  const postgres = await startPostgres(t);
  const { http, users } = await startUsers(t, { DATABASE_URL: postgres.url });
  const user = await users.create({ body: { name: 'Early', age: 1 } });
  await postgres.query('alter system set default_transaction_read_only = on');
  await postgres.query('select pg_reload_conf()');
  const rename = () =>
    http.webClient
      .put()
      .uri('/users/{id}', user)
      .bodyValue({ name: 'Early', age: 1 })
      .exchangeToMono(async ({ status }) => status);
  await until(async () => (await rename()) === 503);
  assert.deepEqual(await users.find({ path: user }), user);
});

test('once the database is migrated, a role that cannot create tables is enough', async (t) => {
  const postgres = await startPostgres(t);
  await startUsers(t, { DATABASE_URL: postgres.url });
  await postgres.query(`create role app login; revoke create on schema public from public;
    grant select on schema_migrations to app; grant select, insert, update, delete on users to app`);
  const { users } = await startUsers(t, { DATABASE_URL: postgres.url.replace('test@', 'app@') });
  const user = await users.create({ body: { name: 'Modest', age: 1 } });
  assert.deepEqual(await users.find({ path: user }), user);
});
