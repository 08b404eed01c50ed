import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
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

function requireTls(folder, { cert, key }, { uid, gid }) {
  const files = {
    'server.crt': cert,
    'server.key': key,
    'postgresql.auto.conf': 'ssl = on',
    'pg_hba.conf': 'hostssl all all all trust',
  };
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(`${folder}/${name}`, text, { mode: 0o600 });
    if (uid) chownSync(`${folder}/${name}`, uid, gid);
  }
}

/** A real PostgreSQL on a free loopback port, which can be stopped and started again. With `tls` it takes nothing else. */
export async function startPostgres(t, { tls = undefined } = {}) {
  const folder = scratchFolder();
  // It refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY, cwd: folder } : {};
  if (user.uid) chownSync(folder, NOBODY, NOBODY);
  execFileSync(
    program('initdb'),
    ['-D', folder, '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
    user,
  );
  if (tls) requireTls(folder, tls, user);
  const port = await freePort();
  const url = `postgres://test@127.0.0.1:${port}/postgres`;
  const query = async (sql) => {
    const client = new pg.Client({ connectionString: url, ssl: tls && { ca: tls.cert } });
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
