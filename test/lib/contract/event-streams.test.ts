import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as v from 'valibot';
import * as z from 'zod';
import { WebClient } from '../../../src/lib/client/index.ts';
import { clientFor, endpoint, eventsOf, GET, streamOf } from '../../../src/lib/contract/index.ts';
import { Flux, route, ServerSentEvent } from '../../../src/lib/index.ts';
import { served } from '../../support/contracts.ts';
import { onEachEngine, streaming } from '../../support/server.ts';

test('texts and other values in one event stream each arrive as they were', async () => {
  const all = [null, 'null', 1, '1', '"1"', '', 'plain', 'two\nlines', 'a\r\nb', ' 2', { a: 1 }, '{"a":1}'];
  for (const [schema, values] of [
    [v.nullable(v.string()), [null, 'null']],
    [z.union([z.string(), z.number(), z.null(), z.object({ a: z.number() })]), all],
    [v.unknown(), all],
    [v.picklist([1, '1']), [1, '1']],
    [v.string(), ['null', '"1"']],
  ])
    for (const exactResponses of [true, false]) {
      const list = served({ responses: { 200: streamOf(schema, 'text/event-stream') } }, () => streaming(values), {
        exactResponses,
      });
      assert.deepEqual(await list.call().collectList(), values);
      const events = values.map((data) => new ServerSentEvent({ data }));
      const feed = served({ responses: { 200: eventsOf(schema) } }, () => streaming(events), { exactResponses });
      assert.deepEqual(await feed.call().collectList(), events);
    }
});

onEachEngine('at shutdown, a list that is sent as events is finished or fails', async (start) => {
  const numbers = endpoint(GET('/'), { responses: { 200: streamOf(v.number(), 'text/event-stream') } });
  const readDuringShutdown = async (source, timeout) => {
    const server = await start(route(numbers, () => streaming(source)));
    const elements = clientFor({ numbers }, WebClient.create(server.url)).numbers();
    return await elements.doOnNext(() => void server.close({ timeout })).count();
  };
  assert.equal(await readDuringShutdown(Flux.range(0, 20).delayElements(10), 5000), 20);
  await assert.rejects(readDuringShutdown(Flux.range(0, 20).delayElements(100), 100), { code: 'SLUICE_RESPONSE_CUT' });
});
