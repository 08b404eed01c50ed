import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { lockFolder } from '../../src/examples/users/database/folder-lock.ts';
import { userRepository } from '../../src/examples/users/repository.ts';
import { Flux, Mono } from '../../src/lib/index.ts';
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
