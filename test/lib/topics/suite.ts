import assert from 'node:assert/strict';
import fc from 'fast-check';
import { stringifyJson, textOfEvent } from '../../../src/lib/http/index.ts';
import { bind, handling, streaming } from '../../support/server.ts';
import { sleep, until } from '../../support/wait.ts';

/** Subscribes, and keeps what comes. With `demand` it takes only so many until `more` is called. */
export function listenTo(flux, demand = Infinity) {
  const heard = { events: [], data: () => heard.events.map(({ data, event }) => event ?? data) };
  flux.subscribe({
    onSubscribe(subscription) {
      Object.assign(heard, { more: (count) => subscription.request(count), cancel: () => subscription.cancel() });
      subscription.request(demand);
    },
    onNext: (event) => heard.events.push(event),
    onError: (error) => Object.assign(heard, { error }),
    onComplete: () => Object.assign(heard, { isComplete: true }),
  });
  return heard;
}

export const upTo = (count, from = 0) => Array.from({ length: count - from }, (_, index) => from + index);

/** What holds for every store. `make` gives two ends of the same topics, as two replicas would have them. */
export async function topicsSuite(t, make) {
  await t.test('a message keeps its dates, sets and maps, live and from the history, and is sent as JSON', async () => {
    const [one, other] = make({ history: 1000 });
    const key = fc.constantFrom('a', '7', '__proto__', 'line\nbreak');
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.oneof(fc.date({ noInvalidDate: true }), fc.string(), fc.integer(), fc.constant(new Date(0).toISOString())),
        fc.array(tie('value'), { maxLength: 3 }).chain((items) => fc.constantFrom(items, new Set(items))),
        fc.array(fc.tuple(key, tie('value')), { maxLength: 3 }).map(Object.fromEntries),
        fc
          .array(fc.tuple(fc.constantFrom('b', 2, 1, Infinity), tie('value')), { maxLength: 3 })
          .map((pairs) => new Map(pairs)),
      ),
    }));
    const messages = ['first', ...fc.sample(value, { seed: 28, numRuns: 200 })];
    const live = listenTo(one.subscribe('kinds'));
    for (const message of messages) await one.publish('kinds', message);
    await until(() => live.events.length === messages.length);
    const resumed = listenTo(other.subscribe('kinds', { after: live.events[0].id }));
    await until(() => resumed.events.length === messages.length - 1);
    assert.deepEqual([live.data(), resumed.data()], [messages, messages.slice(1)]);
    const asText = (message) => {
      const json = stringifyJson(message);
      return json.startsWith('"') ? JSON.parse(json) : json;
    };
    assert.deepEqual(live.events.map(textOfEvent), messages.map(asText));
    for (const heard of [live, resumed]) heard.cancel();
  });

  await t.test('resuming at any moment leaves no gap and no repeat', async () => {
    const [one, other] = make({ history: 1000 });
    let round = 0;
    const property = fc.asyncProperty(
      fc.array(fc.constantFrom('publish', 'burst', 'wait', 'resume'), { maxLength: 12 }),
      async (steps) => {
        const topic = `room ${round++}`;
        const [seen, stored] = [[], []];
        let heard = listenTo(one.subscribe(topic));
        await one.publish(topic, 0);
        await until(() => heard.events.length === 1);
        for (const [index, step] of steps.entries()) {
          if (step === 'wait') await sleep(1);
          else if (step !== 'resume')
            for (const _ of upTo(step === 'burst' ? 30 : 1)) stored.push(one.publish(topic, stored.length + 1));
          else {
            heard.cancel();
            seen.push(...heard.events);
            heard = listenTo([one, other][index % 2].subscribe(topic, { after: seen.at(-1).id }));
          }
        }
        await Promise.all(stored);
        await until(() => seen.length + heard.events.length > stored.length);
        heard.cancel();
        assert.deepEqual(
          [...seen, ...heard.events].map(({ data }) => data),
          upTo(stored.length + 1),
        );
      },
    );
    await fc.assert(property, { seed: 28, numRuns: 60 });
  });

  await t.test('an event stream can be resumed before its first message', async () => {
    const [one, other] = make({ history: 3 });
    const feed = (rooms) =>
      bind(
        handling(({ headers }) => {
          const events = rooms.subscribe('quiet', { after: headers.get('last-event-id') });
          return streaming(events.takeUntilOther(rooms.subscribe('side')), 'text/event-stream');
        }),
      ).webClient.get();
    for (const message of ['first', 'second']) {
      const opening = await feed(one)
        .retrieve()
        .bodyToChunks()
        .map((chunk) => Buffer.from(chunk).toString())
        .filter((text) => text.includes('id:'))
        .next();
      const [, id] = /^(?::\n\n)?:position\nid:(\S+)\n\n$/.exec(opening);
      await one.publish('quiet', message);
      const missed = await feed(other).header('last-event-id', id).retrieve().bodyToEvents().next();
      assert.equal(missed.data, message);
    }
    await until(() => one.stats().subscribers === 0);
    const first = Promise.resolve(feed(one).retrieve().bodyToEvents().next());
    await until(() => one.stats().subscribers === 2);
    await one.publish('quiet', 'third');
    assert.equal((await first).data, 'third');
  });

  await t.test(
    'a browser that reconnects to a stream without `after` gets a reset, unless the id is its own',
    async () => {
      const [one] = make({});
      const client = bind(handling(() => streaming(one.subscribe('unaware'), 'text/event-stream'))).webClient;
      const firstText = (headers) =>
        client
          .get()
          .headers(headers)
          .retrieve()
          .bodyToChunks()
          .map((chunk) => Buffer.from(chunk).toString())
          .next();
      const [, id] = /id:(\S+)/.exec(await firstText({}));
      await one.publish('unaware', 'missed');
      assert.match(await firstText({ 'last-event-id': id }), /^:\n\nid:\S+\nevent:reset\n/);
      assert.equal(await firstText({ 'last-event-id': '42' }), ':\n\n');
    },
  );

  await t.test(
    'a subscriber that resumes holds one page of the history, and gets a reset if the rest has gone',
    async () => {
      const [one] = make({ history: 10 });
      const first = listenTo(one.subscribe('paged'), 1);
      const publishTen = async () => {
        for (const _ of upTo(10)) await one.publish('paged', 'x'.repeat(150_000));
      };
      await publishTen();
      await until(() => first.events.length === 1);
      first.cancel();
      const stalled = listenTo(one.subscribe('paged', { after: first.events[0].id }), 1);
      await until(() => stalled.events.length === 1);
      await publishTen();
      stalled.more(Infinity);
      await one.publish('paged', 'last');
      await until(() => stalled.events.length >= 3);
      assert.deepEqual(
        stalled.events.slice(0, 3).map(({ event }) => event),
        [undefined, undefined, 'reset'],
      );
      stalled.cancel();
    },
  );

  await t.test('an id that is too old or unknown gives a reset, whose own id can be resumed from', async () => {
    const [one, other] = make({ history: 3 });
    const first = listenTo(one.subscribe('a'));
    for (const number of upTo(6)) await one.publish('a', number);
    await until(() => first.events.length === 6);
    const ids = first.events.map(({ id }) => id);
    const resumed = [ids[2], ids[5], ids[1], 'nonsense', '999999999999999-0'].map((after) =>
      listenTo(other.subscribe('a', { after })),
    );
    const empty = listenTo(other.subscribe('empty', { after: ids[0] }));
    await until(
      () => resumed.every(({ events }, index) => index === 1 || events.length > 0) && empty.events.length > 0,
    );
    await one.publish('a', 6);
    await one.publish('empty', 0);
    const again = listenTo(one.subscribe('empty', { after: empty.events[0].id }));
    await until(() => resumed.every(({ data }) => data().at(-1) === 6) && again.events.length > 0);
    assert.deepEqual(
      [...resumed, again].map(({ data }) => data()),
      [[3, 4, 5, 6], [6], ['reset', 6], ['reset', 6], ['reset', 6], [0]],
    );
  });

  await t.test('a burst reaches a healthy subscriber whole, and a slow one is ended alone', async () => {
    const [one] = make({ history: 0, maxBehindBytes: 3e6 });
    const [healthy, slow] = [listenTo(one.subscribe('b')), listenTo(one.subscribe('b'), 1)];
    await Promise.all(upTo(10_000).map((number) => one.publish('b', number)));
    assert.equal(slow.error, undefined);
    await Promise.all(upTo(20_000, 10_000).map((number) => one.publish('b', number)));
    await until(() => healthy.events.length === 20_000);
    assert.deepEqual(
      [healthy.data(), slow.error?.code, one.stats()],
      [upTo(20_000), 'SLUICE_TOO_SLOW', { subscribers: 1, messages: 20_000, cut: 1 }],
    );
    await one.close();
    assert.ok(healthy.isComplete);
    await assert.rejects(one.publish('b', 1), { code: 'SLUICE_TOPICS_CLOSED' });
  });
}
