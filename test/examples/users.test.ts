import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { lockFolder } from '../../src/examples/users/database/folder-lock.ts';
import { userRepository } from '../../src/examples/users/repository.ts';
import { Settings } from '../../src/examples/users/settings.ts';
import { Flux, Mono } from '../../src/lib/index.ts';
import { readSettings } from '../../src/lib/service/index.ts';
import { probe } from '../support/probe.ts';
import { launch } from '../support/process.ts';
import { scratchFolder } from '../support/programs.ts';
import { USERS, usersSuite } from './users-suite.ts';

test('the users example on its embedded database', (t) =>
  usersSuite(t, { DATA_DIR: join(scratchFolder(), 'new', 'folder') }));

test('a second process on the same folder is refused', async (t) => {
  const DATA_DIR = scratchFolder();
  t.after(await lockFolder(DATA_DIR));
  const { exited, output } = launch(t, USERS, { PORT: '0', DATA_DIR });
  assert.equal(await exited, 1);
  assert.match(output.stderr, /Another process is using DATA_DIR/);
});

test('the repository reads at most one page ahead of demand', () => {
  let queries = 0;
  const query = (_, [after]) =>
    Mono.fromCallable(() => ++queries)
      .thenMany(Flux.range(after + 1, 1000))
      .map((id) => ({ id }))
      .collectList();
  const reader = probe(userRepository({ query }).all({ minAge: 0, maxAge: 150 }), { initial: 1500 });
  assert.deepEqual([reader.values.at(-1), queries], [{ id: 1500 }, 3]);
});

test('a DATABASE_URL that pg would misread is refused without being shown', () => {
  for (const DATABASE_URL of [
    'postgres:/ann:hunter2@db/users',
    'jdbc:postgresql://ann:hunter2@db/users',
    'ann:hunter2@db/users',
    'mysql://ann:hunter2@db/users',
    'postgres://ann:hunter2@db:port/users',
    'postgres://ann:hunter2@db/users?ssl=false',
  ])
    assert.throws(() => readSettings(Settings, { DATABASE_URL }), {
      message: /^Bad setting DATABASE_URL(?!.*hunter2)/,
    });
  for (const DATABASE_URL of ['postgresql://ann:pw@/users?host=/run/pg', 'POSTGRES://[::1]/users?ssl=true&a=b'])
    assert.equal(readSettings(Settings, { DATABASE_URL }).DATABASE_URL, DATABASE_URL);
});

test('sign-in settings without an issuer stop the start', () => {
  for (const name of ['OIDC_CLIENT_ID', 'OIDC_CLIENT_SECRET', 'OIDC_AUDIENCE'])
    assert.throws(() => readSettings(Settings, { OIDC_ISSUER: '', [name]: 'users' }), /OIDC_ISSUER: is needed/);
});
