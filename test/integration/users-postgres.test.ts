import assert from 'node:assert/strict';
import { test } from 'node:test';
import { follow, startUsers, usersSuite } from '../examples/users-suite.ts';
import { startPostgres } from '../support/postgres.ts';
import { head, rawSocket } from '../support/socket.ts';
import { until } from '../support/wait.ts';

test('the users example on PostgreSQL', async (t) => usersSuite(t, { DATABASE_URL: (await startPostgres(t)).url }));

test('while PostgreSQL is down, also at start, requests get 503 and /ready fails, and all recovers by itself', async (t) => {
  const postgres = await startPostgres(t);
  await postgres.stop();
  const service = await startUsers(t, { DATABASE_URL: postgres.url });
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
  // The first outage may have left a reset of its own.
  const earlier = heard().length;
  await postgres.start();
  await until(() => heard().length > earlier, 'the feed to listen again');
  const user = await service.users.create({ body: { name: 'Back', age: 1 } });
  await until(() => heard().length > earlier + 1, 'the feed to tell of the new user');
  assert.deepEqual(heard().slice(earlier), [{ type: 'reset' }, { type: 'created', user }]);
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
