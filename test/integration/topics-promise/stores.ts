// A store gives each replica its topics, has faults of its own, and keeps the ledger: each topic's messages in the order
// in which they were stored. A message stays in the ledger when the store loses it, since only a reset may skip it.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { createClient } from '@redis/client';
import { redisTopics, topics } from '../../../src/lib/topics/index.ts';
import { scratchFolder } from '../../support/programs.ts';
import { startRedis } from '../../support/redis.ts';
import { until } from '../../support/wait.ts';
import { openLink } from './link.ts';

export const TOPICS = ['a', 'b', 'c'];
export const REPLICAS = [0, 1, 2];
export const LIMITS = { history: 400, maxBehindBytes: 8000 };
const PREFIX = 'promise:';

const emptyLedger = () => Object.fromEntries(TOPICS.map((topic) => [topic, []]));

/** Replicas cannot share memory, so here they are several servers of one process. */
export async function inMemory(t) {
  const ledger = emptyLedger();
  const historyBytes = 500_000;
  let rooms = topics({ ...LIMITS, historyBytes });
  t.after(() => rooms.close());
  const shared = {
    subscribe: (topic, options) => rooms.subscribe(topic, options),
    publish(topic, message) {
      ledger[topic].push(message);
      return rooms.publish(topic, message);
    },
    close() {},
  };
  const lossy = {
    eviction: () => rooms.publish('large', 'x'.repeat(historyBytes)),
    async restart() {
      const old = rooms;
      rooms = topics({ ...LIMITS, historyBytes });
      await old.close();
    },
  };
  return { open: () => shared, harmless: {}, lossy, ledger: async () => ledger, tidy() {} };
}

/** A Redis whose own MONITOR writes the ledger, so that the ledger does not depend on the code under test. */
async function watchedRedis(t, ledger, folder = scratchFolder()) {
  const args = ['--dir', folder, '--repl-diskless-sync-delay', '0', '--maxmemory-policy', 'volatile-lru'];
  const { url, port, stop } = await startRedis(t, { args });
  const admin = createClient({ url, socket: { reconnectStrategy: false } }).on('error', () => {});
  await admin.connect();
  const send = (...command) => admin.sendCommand(command.map(String));
  await until(async () => (await send('INFO', 'persistence')).includes('\nloading:0'), 'Redis to load its snapshot');

  const monitor = connect(port, '127.0.0.1');
  let [asked, echoed] = [0, -1];
  const lines = createInterface({ input: monitor }).on('error', () => {});
  lines.on('line', (line) => {
    const [, topic, message] = / lua\] "XADD" "promise:(\w+)" .* "d" "(\d+)"/.exec(line) ?? [];
    if (topic) ledger[topic].push(Number(message));
    echoed = line === '+OK' ? 0 : Number(/"ECHO" "(\d+)"/.exec(line)?.[1] ?? echoed);
  });
  monitor.write('MONITOR\r\n');
  await until(() => echoed === 0, 'MONITOR to start');

  async function flush() {
    await send('ECHO', ++asked);
    await until(() => echoed === asked, 'the ledger to be complete');
  }
  return { port, folder, send, flush, stop: () => Promise.all([monitor.destroy(), admin.destroy(), stop()]) };
}

export async function inRedis(t, { pick, below, pause }) {
  const ledger = emptyLedger();
  let primary = await watchedRedis(t, ledger);
  let isReachable = true;
  const demoted = [];
  const links = await Promise.all(REPLICAS.map(() => openLink(t, () => (isReachable ? primary.port : undefined))));
  // A replica of this server never gets a link.
  const noPrimary = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  t.after(() => noPrimary.close());
  await once(noPrimary, 'listening');

  const harmless = {
    async delay() {
      const [link, delays] = [pick(links), [below(40), below(40), below(40)]];
      link.delay = (connection) => delays[connection % delays.length];
      await pause(300);
      link.delay = () => 0;
    },
    cut: () => pick(links).cut(() => below(3) > 0),
    async outage() {
      const link = pick(links);
      link.isDown = true;
      link.cut();
      await pause(200);
      link.isDown = false;
    },
  };

  const lossy = {
    async restart() {
      await primary.send('SAVE');
      await pause(100);
      isReachable = false;
      for (const link of links) link.cut();
      await primary.flush();
      await primary.stop();
      primary = await watchedRedis(t, ledger, primary.folder);
      isReachable = true;
    },
    /** The old primary takes writes that the new one never sees. Then it keeps its connections, and still answers PING. */
    async failover() {
      const next = await watchedRedis(t, ledger);
      await next.send('REPLICAOF', '127.0.0.1', primary.port);
      await until(async () => (await next.send('INFO', 'replication')).includes('link_status:up'), 'replication');
      await pause(100);
      await next.send('REPLICAOF', 'NO', 'ONE');
      await pause(100);
      await primary.send('REPLICAOF', '127.0.0.1', noPrimary.address().port);
      await primary.flush();
      await primary.send('CONFIG', 'SET', 'replica-serve-stale-data', pick(['yes', 'no']));
      demoted.push(primary);
      primary = next;
    },
    async eviction() {
      await primary.send('CONFIG', 'SET', 'maxmemory', 1);
      await until(async () => (await primary.send('DBSIZE')) === 0, 'Redis to evict');
      await primary.send('CONFIG', 'SET', 'maxmemory', 0);
    },
    async expiry() {
      for (const topic of TOPICS) await primary.send('PEXPIRE', PREFIX + topic, below(2));
      await pause(20);
    },
  };

  return {
    open: (replica) => topics({ ...LIMITS, store: redisTopics(links[replica].url, { prefix: PREFIX, timeout: 1000 }) }),
    harmless,
    lossy,
    ledger: () => primary.flush().then(() => ledger),
    tidy: () => Promise.all(demoted.splice(0).map((redis) => redis.stop())),
  };
}
