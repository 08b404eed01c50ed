import { existsSync, renameSync, rmSync } from 'node:fs';
import { BroadcastChannel } from 'node:worker_threads';
import { PGlite } from '@electric-sql/pglite';
import { CHANNEL } from './database.ts';
import { MIGRATE } from './migrations.ts';

let opened: PGlite | undefined;

/** The database is created under another name first, so that a crash cannot leave half a database. */
async function create(folder: string): Promise<void> {
  const unfinished = `${folder}.new`;
  rmSync(unfinished, { recursive: true, force: true });
  await (await PGlite.create(unfinished)).close();
  renameSync(unfinished, folder);
}

async function open(folder: string): Promise<PGlite> {
  if (!existsSync(folder)) await create(folder);
  const database = await PGlite.create(folder);
  await database.exec(MIGRATE);
  const notifications = new BroadcastChannel(folder);
  await database.listen(CHANNEL, (payload) => notifications.postMessage(payload));
  return database;
}

/** Each call names the folder, so that a replacement for a crashed thread can open the database again. */
export async function query(folder: string, sql: string, parameters: readonly unknown[]): Promise<unknown[]> {
  opened ??= await open(folder);
  return (await opened.query(sql, [...parameters])).rows;
}

export async function close(): Promise<void> {
  await opened?.close();
}
