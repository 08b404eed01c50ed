import { mkdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { BroadcastChannel } from 'node:worker_threads';
import type { Single } from '../../../lib/index.ts';
import { workerPool } from '../../../lib/workers/public.ts';
import type { Database, OnNotification } from './database.ts';
import { lockFolder } from './folder-lock.ts';
import type * as Engine from './users-db.worker.ts';

/** PGlite, on a thread of its own, since it computes synchronously. */
export async function openEmbedded(dataDir: string, notify: OnNotification): Promise<Database> {
  await mkdir(dataDir, { recursive: true });
  const root = await realpath(dataDir);
  const unlock = await lockFolder(root);
  const folder = join(root, 'pglite');
  const engine = workerPool<typeof Engine>(import.meta.resolve('#workers/users-db'), { kind: 'single' });
  await engine.run.query(folder, 'select', []);

  const channel = new BroadcastChannel(folder);
  channel.onmessage = (message) => notify((message as MessageEvent).data);

  return {
    query: <Row>(sql: string, parameters: readonly unknown[] = []) =>
      engine.run.query(folder, sql, parameters) as Single<Row[]>,
    async close(): Promise<void> {
      await engine.run.close();
      await engine.close();
      channel.close();
      unlock();
    },
  };
}
