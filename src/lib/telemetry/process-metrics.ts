import { family, Histogram, type Sample } from '../prometheus/index.ts';
import type { PoolStats } from '../workers/index.ts';

const SAMPLE_EVERY = 100;

/** Measures how late a timer is, ten times a second from now on. It never keeps the process alive. */
export function watchEventLoop(): Histogram {
  const delays = new Histogram({});
  let last: number | undefined;
  const sample = (): void => {
    const now = process.uptime();
    if (last !== undefined) delays.observe(Math.max(0, now - last - SAMPLE_EVERY / 1000));
    last = now;
  };
  setInterval(sample, SAMPLE_EVERY).unref();
  return delays;
}

export function processMetrics(delays: Histogram): string {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  return [
    family('nodejs_eventloop_delay_seconds', 'histogram', 'How late the event loop was for a timer.', delays.samples()),
    family('nodejs_heap_used_bytes', 'gauge', "The main thread's JavaScript heap in use.", [{ value: heapUsed }]),
    family('process_resident_memory_bytes', 'gauge', 'Resident memory.', [{ value: rss }]),
    family('process_cpu_seconds_total', 'counter', 'User and system CPU time.', [{ value: (user + system) / 1e6 }]),
  ].join('');
}

export function poolMetrics(pools: Readonly<Record<string, { stats(): PoolStats }>>): string {
  const all = Object.entries(pools).map(([pool, source]) => ({ pool, stats: source.stats() }));
  const each = (field: keyof PoolStats, more = {}): Sample[] =>
    all.map(({ pool, stats }) => ({ labels: { pool, ...more }, value: stats[field] }));
  const outcomes = (['completed', 'failed', 'rejected', 'cancelled'] as const).flatMap((outcome) =>
    each(outcome, { outcome }),
  );
  return [
    family('worker_pool_threads', 'gauge', 'Threads that exist.', each('threads')),
    family('worker_pool_running_tasks', 'gauge', 'Tasks on a thread.', each('running')),
    family('worker_pool_queued_tasks', 'gauge', 'Tasks waiting for a thread.', each('queued')),
    family('worker_pool_tasks_total', 'counter', 'Tasks that have ended.', outcomes),
  ].join('');
}
