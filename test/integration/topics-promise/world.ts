import assert from 'node:assert/strict';
import { GET, route, ServerResponse, serve, toHttpHandler } from '../../../src/lib/index.ts';
import { recordingLogger } from '../../support/probe.ts';
import { sleep, until } from '../../support/wait.ts';
import { breachOf } from './rule.ts';
import { LIMITS, REPLICAS, TOPICS } from './stores.ts';
import { ROUTES, startSubscriber } from './subscriber.ts';

/** With a slow reader's burst, a round's messages still fit in the history, so that no reset is needed. */
const MESSAGES_IN_A_ROUND = 150;
const SLOW_BURST = 100;

function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  function below(limit) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  }
  return { below, pick: (list) => list[below(list.length)], pause: (most) => sleep(most / 2 + below(most / 2)) };
}

/** `stalls` has a promise for each subscriber that takes no message until then. */
async function startReplica(engine, rooms, stalls) {
  const feed = (request, options) =>
    rooms.subscribe(request.pathVariable('topic'), options).concatMap(async (event) => {
      await stalls.get(request.pathVariable('name'));
      return event;
    });
  const events = (source) => ServerResponse.ok().contentType('text/event-stream').body(source);
  const routes = route(GET('/live/{topic}/{name}'), (request) => events(feed(request, {})))
    .andRoute(GET('/events/{topic}/{name}'), (request) =>
      events(feed(request, { after: request.headers.get('last-event-id') })),
    )
    .andRoute(GET('/socket/{topic}/{name}'), (request) => {
      const messages = feed(request, { after: request.queryParam('after') });
      return ServerResponse.webSocket(() => messages.map(({ id, event, data }) => JSON.stringify({ id, event, data })));
    });
  const server = await serve(toHttpHandler(routes), { port: 0, engine, logger: recordingLogger() });
  assert.equal(server.engine.name, engine);
  return { rooms, url: server.url, stop: () => server.close({ timeout: 200 }).then(() => rooms.close()) };
}

/**
 * Runs rounds of faults under traffic, and checks every history after each round. The seed chooses the faults, and the
 * machine's timing does the rest. A cycle has one round for each fault, which meets two harmless ones.
 */
export async function runWorld(t, { engine, openStore, seed, cycles }) {
  // Traffic draws as often as timing allows, so it must not draw from the numbers that choose the faults.
  const [plan, random] = [randomFrom(seed), randomFrom(~seed)];
  const { pick, pause } = random;
  const store = await openStore(t, random);
  const stalls = new Map();
  const start = (index) => startReplica(engine, store.open(index), stalls);
  const replicas = await Promise.all(REPLICAS.map(start));
  const confirmed = Object.fromEntries(TOPICS.map((topic) => [topic, []]));
  const allowance = new Map();
  const unexpected = [];
  let [clock, isOver] = [0, false];

  async function publish(topic) {
    const message = ++clock;
    try {
      await pick(replicas).rooms.publish(topic, message);
      confirmed[topic].push(message);
    } catch (error) {
      if (!['SLUICE_TOPICS_UNAVAILABLE', 'SLUICE_TOPICS_CLOSED'].includes(error.code)) unexpected.push(error);
    }
  }

  async function publishIfAllowed(topic) {
    if (!(allowance.get(topic) > 0)) return;
    allowance.set(topic, allowance.get(topic) - 1);
    await publish(topic);
  }

  async function burst(topic, count) {
    for (let sent = 0; sent < count; sent += 20) await Promise.all(Array.from({ length: 20 }, () => publish(topic)));
  }

  const publishers = [...TOPICS, ...TOPICS].map(async (topic) => {
    for (; !isOver; await pause(30)) await publishIfAllowed(topic);
  });
  const subscribers = TOPICS.flatMap((topic) =>
    Object.keys(ROUTES).map((route) =>
      startSubscriber({
        name: `${route}-${topic}`,
        topic,
        route,
        chooseUrl: () => pick(replicas).url,
        now: () => clock,
        // The first moment at which a message is owed is the one at which it is most easily lost.
        onLoad: () => void publishIfAllowed(topic),
      }),
    ),
  );
  const resuming = subscribers.filter(({ route }) => route !== 'live');

  const harmless = {
    ...store.harmless,
    async reconnect() {
      for (let turn = 0; turn < 8; turn++, await pause(30)) pick(subscribers).leave(pause(40));
    },
    async newcomers() {
      for (let turn = 0; turn < 8; turn++, await pause(30)) pick(subscribers).forget();
    },
    async slowReader() {
      const { name, topic } = pick(subscribers);
      stalls.set(
        name,
        burst(topic, SLOW_BURST).then(() => pause(50)),
      );
      await stalls.get(name);
    },
    async shutdown() {
      const index = pick(REPLICAS);
      const old = replicas[index];
      // The new replica starts first, so that no client calls a port that has been given up.
      replicas[index] = await start(index);
      await old.stop();
    },
  };
  const lossy = {
    ...store.lossy,
    async trimming() {
      const subscriber = pick(resuming);
      const flood = burst(subscriber.topic, LIMITS.history + 40);
      subscriber.leave(flood);
      await flood;
    },
  };
  const faults = { ...harmless, ...lossy };

  /** Each subscriber must get a message that is published from here on. One is published only if none is owed to it. */
  async function settle({ name, topic, history }, since, round) {
    await until(async () => {
      // The last message need not be the newest, because a slow link may store an older one after it.
      const loaded = history.findLastIndex(({ kind }) => kind !== 'message');
      if (history.slice(loaded + 1).some(({ message }) => message > since)) return true;
      const loadedAt = history[loaded]?.at;
      if (!(confirmed[topic].at(-1) > Math.max(since, loadedAt ?? 0))) await publish(topic);
      await sleep(10);
    }, `${name} to get a message after ${round}`);
  }

  async function play(names) {
    const round = names.join(' + ');
    const lengths = resuming.map(({ history }) => history.length);
    for (const topic of TOPICS) allowance.set(topic, MESSAGES_IN_A_ROUND);
    await Promise.all(names.map((name) => sleep(plan.below(60)).then(faults[name])));
    await pause(60);
    allowance.clear();
    const since = clock;
    await Promise.all(subscribers.map((subscriber) => settle(subscriber, since, round)));
    await store.tidy();

    // The ledger is read last, so that it has all that these copies have.
    const [histories, promised] = structuredClone([subscribers.map(({ history }) => history), confirmed]);
    const ledger = await store.ledger();
    assert.deepEqual(unexpected, []);
    for (const topic of TOPICS) {
      const stored = new Set(ledger[topic]);
      assert.equal(stored.size, ledger[topic].length, `A message was stored twice in ${round}`);
      assert.equal(
        promised[topic].find((message) => !stored.has(message)),
        undefined,
        `Not stored in ${round}`,
      );
    }
    for (const [index, { name, topic, route }] of subscribers.entries()) {
      const breach = breachOf(histories[index], ledger[topic], { mayRepeatAfterReset: route === 'live' });
      if (breach) assert.fail(`After ${round}, ${name}'s message ${breach}`);
    }
    // Resets alone would keep the rule, so there must be none while the store has lost nothing.
    if (names.some((name) => name in lossy)) return;
    for (const [index, { name, history }] of resuming.entries())
      if (history.slice(lengths[index]).some(({ kind }) => kind === 'reset'))
        assert.fail(`${name} got a reset in ${round}, which loses nothing`);
  }

  const draw = (list) => list.splice(plan.below(list.length), 1)[0];
  try {
    await play([]);
    for (let cycle = 0; cycle < cycles; cycle++)
      for (const left = Object.keys(faults); left.length > 0; ) {
        const main = draw(left);
        const others = Object.keys(harmless).filter((name) => name !== main);
        await play([main, draw(others), draw(others)]);
      }
  } finally {
    isOver = true;
    await Promise.all([...publishers, ...subscribers.map((subscriber) => subscriber.stop())]);
    await Promise.all(replicas.map((replica) => replica.stop()));
  }
  const count = (wanted) => subscribers.flatMap(({ history }) => history).filter(({ kind }) => kind === wanted).length;
  return { published: clock, received: count('message'), resets: count('reset'), starts: count('start') };
}
