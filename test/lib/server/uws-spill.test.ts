import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import { BodyReader } from '../../../src/lib/server/uws/body-reader.ts';
import { turn } from '../../support/probe.ts';
import { until } from '../../support/wait.ts';

// Whether a real sender outruns a pause is a race, which the streams benchmark runs. Here uWS's part is played by hand.

const MB = 2 ** 20;
const BODY = randomBytes(20 * MB);

function overrunning() {
  const seen = { chunks: [], lasts: 0, lost: [], paused: false };
  const socket = {
    pause: () => Object.assign(seen, { paused: true }),
    resume: () => Object.assign(seen, { paused: false }),
  };
  const onData = (chunk, isLast) => {
    seen.chunks.push(chunk);
    seen.lasts += Number(isLast);
    reader.pause();
  };
  const reader = new BodyReader(socket, { onData, onBodyLost: (error) => seen.lost.push(error.code) });
  for (let at = 0; at < BODY.length; at += MB / 2)
    reader.onData(new Uint8Array(BODY.subarray(at, at + MB / 2)).buffer, false);
  reader.onData(new ArrayBuffer(0), true);
  return { reader, seen };
}

test('what uWS reads past a pause waits outside memory, and arrives whole and in order', async () => {
  const { reader, seen } = overrunning();
  await turn();
  assert.ok(Buffer.concat(seen.chunks).length < 9 * MB);
  await until(() => {
    reader.resume();
    assert.equal(seen.paused, seen.lasts === 0);
    return seen.lasts;
  });
  assert.ok(Buffer.concat(seen.chunks).equals(BODY));
  assert.equal(seen.lasts, 1);
});

test('with nowhere to put it, the body fails and is never cut short silently', (t) => {
  t.mock.method(process.getBuiltinModule('node:os'), 'tmpdir', () => '/no/such/folder');
  const { seen } = overrunning();
  assert.deepEqual([seen.lost, seen.lasts], [['ENOENT'], 0]);
});
