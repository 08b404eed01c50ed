import assert from 'node:assert/strict';
import { test } from 'node:test';
import { type Disposable, Flux, Mono, Schedulers } from '../../../src/lib/reactive/index.ts';
import { cron, every } from '../../../src/lib/schedule/index.ts';
import { DRAIN, type Drainable } from '../../../src/lib/support/index.ts';
import { StepVerifier } from '../../../src/lib/testing/index.ts';
import { recordingLogger } from '../../support/probe.ts';
import { until } from '../../support/wait.ts';

const DAY = 86_400_000;
const now = () => Schedulers.immediate().now();

/** Keeps a schedule for `millis` of virtual time, and then disposes of it. */
function during(millis, schedule, start = '1970-01-01T00:00:00Z') {
  const running = () =>
    Flux.using(
      schedule,
      () => Flux.never(),
      (job) => job.dispose(),
    );
  return StepVerifier.withVirtualTime(running, { start: new Date(start), timeout: 30_000 })
    .thenAwait(millis)
    .thenCancel()
    .verify();
}

async function cronTimes(expression, timeZone, start, millis) {
  const times = [];
  await during(
    millis,
    () => cron(expression, () => times.push(new Date(now()).toISOString().slice(5, 19)), { timeZone }),
    start,
  );
  return times;
}

test('every skips a tick that finds the job running', async () => {
  const starts = [];
  const slow = async () => {
    starts.push(now());
    await Mono.delay(250);
  };
  await during(1000, () => every(100, slow));
  assert.deepEqual(starts, [100, 400, 700, 1000]);
});

test('a failure of any form is logged, and the schedule goes on', async () => {
  const logger = recordingLogger();
  const jobs = [
    () => assert.fail('thrown'),
    async () => assert.fail('rejected'),
    () => Mono.error(new Error('signalled')),
  ];
  await during(30, () => every(10, () => jobs.shift()(), { logger, name: 'sweep' }));
  assert.deepEqual(
    logger.lines.map(({ level, job, err }) => `${level} ${job} ${err.message}`),
    ['error sweep thrown', 'error sweep rejected', 'error sweep signalled'],
  );
});

test('disposing cancels the running job, and aborts its signal', async () => {
  const log = [];
  const job = (signal) => Mono.never().doOnCancel(() => log.push(`cancelled, aborted: ${signal.aborted}`));
  await during(50, () => every(10, job));
  assert.deepEqual(log, ['cancelled, aborted: true']);
});

test('a period beyond 2^31 ms works', async () => {
  const days = [];
  await during(100 * DAY, () => every(40 * DAY, () => days.push(now() / DAY)));
  assert.deepEqual(days, [40, 80]);
});

test('cron takes seconds, and follows month ends', async () => {
  assert.deepEqual(await cronTimes('*/20 * * * * *', 'UTC', '2028-01-01T00:00:05Z', 60_000), [
    '01-01T00:00:20',
    '01-01T00:00:40',
    '01-01T00:01:00',
  ]);
  assert.deepEqual(await cronTimes('0 12 L * *', 'UTC', '2028-01-15T00:00:00Z', 80 * DAY), [
    '01-31T12:00:00',
    '02-29T12:00:00',
    '03-31T12:00:00',
  ]);
});

test('a daily job runs once a day across both changes of daylight saving', async () => {
  assert.deepEqual(await cronTimes('30 2 * * *', 'Europe/Berlin', '2027-03-27T00:00:00Z', 3 * DAY), [
    '03-27T01:30:00',
    '03-28T01:00:00',
    '03-29T00:30:00',
  ]);
  const autumn = await cronTimes('30 2 * * *', 'Europe/Berlin', '2027-10-30T00:00:00Z', 3 * DAY);
  assert.deepEqual(autumn, ['10-30T00:30:00', '10-31T00:30:00', '11-01T01:30:00']);
});

test('a list of hours is a fixed time too', async () => {
  const times = (start) => cronTimes('0 30 2,14 * * *', 'Europe/Berlin', start, DAY);
  assert.deepEqual(await times('2026-03-28T20:00:00Z'), ['03-29T01:00:00', '03-29T12:30:00']);
  assert.deepEqual(await times('2026-10-24T20:00:00Z'), ['10-25T00:30:00', '10-25T13:30:00']);
});

test('a frequent job neither doubles nor runs backwards in the repeated hour', async () => {
  const times = await cronTimes('*/30 * * * *', 'Europe/Berlin', '2027-10-30T23:45:00Z', 3 * 3_600_000);
  assert.deepEqual(times, [...new Set(times)].sort());
  assert.deepEqual([times[0], times.at(-1)], ['10-31T00:00:00', '10-31T02:30:00']);
  assert.ok(times.length <= 6);
});

test('a bad expression or zone is refused at once', () => {
  for (const [expression, timeZone] of [['61 * * * *'], ['often'], ['0 0 30 2 *'], ['* * * * *', 'Mars/Olympus']]) {
    assert.throws(() => cron(expression, () => {}, { timeZone }), { code: 'SLUICE_INVALID_CRON' });
  }
});

test('cron runs on the real clock', async () => {
  const times = [];
  const job = cron('* * * * * *', () => times.push(Date.now()));
  await until(() => times.length === 2);
  job.dispose();
  assert.ok(Math.floor(times[1] / 1000) > Math.floor(times[0] / 1000));
});

test('every can begin at once, or after a delay of its own', async () => {
  for (const initialDelay of [0, 30]) {
    const times = [];
    await during(250, () => every(100, () => times.push(now()), { initialDelay }));
    assert.deepEqual(times, [initialDelay, initialDelay + 100, initialDelay + 200]);
  }
});

test('shutdown with no time limit lets a running job finish', async () => {
  let running: AbortSignal | undefined;
  const job = (signal: AbortSignal) => {
    running = signal;
    return Mono.delay(50);
  };
  const schedule = every(DAY, job, { initialDelay: 0 }) as Disposable & Drainable;
  try {
    await until(() => running !== undefined);
    await schedule[DRAIN](Infinity);
    assert.equal(running?.aborted, false);
  } finally {
    schedule.dispose();
  }
});
