import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import pg from 'pg';
import { findProgram, freePort, scratchFolder, startProgram } from './programs.ts';
import { until } from './wait.ts';

const DEBIAN = '/usr/lib/postgresql';
const NOBODY = 65_534;

function program(name) {
  return findProgram(
    name,
    'postgresql',
    existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => `${DEBIAN}/${version}/bin`) : [],
  );
}

/** A real PostgreSQL on a free loopback port, which can be stopped and started again. */
export async function startPostgres(t) {
  const folder = scratchFolder();
  // It refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY, cwd: folder } : {};
  if (user.uid) chownSync(folder, NOBODY, NOBODY);
  execFileSync(
    program('initdb'),
    ['-D', folder, '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
    user,
  );
  const port = await freePort();
  const url = `postgres://test@127.0.0.1:${port}/postgres`;
  const query = async (sql) => {
    const client = new pg.Client(url);
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  };
  const server = {
    url,
    query,
    async start() {
      const command = [program('postgres'), '-D', folder, '-p', String(port), '-h', '127.0.0.1', '-k', ''];
      Object.assign(server, await startProgram(t, command, port, { ...user, signal: 'SIGINT' }));
      await until(() => query('select').catch(() => false), 'PostgreSQL to take queries');
    },
  };
  await server.start();
  return server;
}
