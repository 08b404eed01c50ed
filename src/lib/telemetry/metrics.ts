import { methodLabel } from '../http/index.ts';
import { Counter, family, Histogram, merged, type Sample } from '../prometheus/index.ts';
import { checkOptions } from '../reactive/index.ts';
import { checking, type Filter, GET, type RouterFunction, route, ServerResponse } from '../routing/index.ts';
import { clock } from '../support/index.ts';
import type { TopicStats } from '../topics/index.ts';
import type { PoolStats } from '../workers/index.ts';
import { poolMetrics, processMetrics, watchEventLoop } from './process-metrics.ts';
import { type Breakers, protectionMetrics, watchStalls } from './protection-metrics.ts';

/** Chooses what to report in addition to the request and process metrics. */
export interface MetricsOptions {
  /** The worker pools to report. Each key becomes the label of that pool's metrics. */
  readonly pools?: Readonly<Record<string, { stats(): PoolStats }>> | undefined;
  /** The results of `topics()` to report. Each key becomes the label of those topics' metrics. */
  readonly topics?: Readonly<Record<string, { stats(): TopicStats }>> | undefined;
  /** The circuit breakers to report. Each key becomes the label of that breaker's metrics. */
  readonly breakers?: Breakers | undefined;
  /**
   * More metrics in Prometheus's text format, such as prom-client's `registry.metrics()`.
   *
   * Such a metric replaces a built-in metric with the same name.
   */
  readonly more?: (() => string | Promise<string>) | undefined;
}

/** The filter that collects request metrics, and the route that serves all metrics. Add both to your application. */
export interface Metrics {
  /** Measures requests. Put this filter in the `filters` of `toHttpHandler`, so that it measures every request. */
  readonly filter: Filter;
  /** Serves `GET /metrics` for Prometheus. Anyone can read this route unless you protect it with a filter. */
  readonly routes: RouterFunction;
}

function topicMetrics(sets: NonNullable<MetricsOptions['topics']>): string {
  const all = Object.entries(sets).map(([topics, set]) => ({ labels: { topics }, stats: set.stats() }));
  const each = (field: keyof TopicStats): Sample[] => all.map(({ labels, stats }) => ({ labels, value: stats[field] }));
  return [
    family('topic_subscribers', 'gauge', 'Open subscriptions.', each('subscribers')),
    family('topic_messages_total', 'counter', 'Messages that this process has published.', each('messages')),
    family('topic_subscribers_cut_total', 'counter', 'Subscribers that were ended for being too slow.', each('cut')),
  ].join('');
}

/** nginx's status for a request whose client left before any answer. */
const CLIENT_LEFT = 499;

/**
 * Prometheus metrics of this process. Requests are labelled by route pattern, not by path, which keeps the number of
 * series small.
 *
 * The process has `nodejs_eventloop_delay_seconds`, `nodejs_heap_used_bytes`, `process_resident_memory_bytes` and
 * `process_cpu_seconds_total`. A `pool` has `worker_pool_threads`, `worker_pool_running_tasks`,
 * `worker_pool_queued_tasks` and `worker_pool_tasks_total` by `outcome`. A `breaker` has `circuit_breaker_state` and
 * `circuit_breaker_refused_calls_total`.
 *
 * The `route` of an unmatched request is `none`. The `reason` of a refused request is `overload`, `rate_limit`,
 * `timeout` or `circuit_open`. With the blocking detector, `nodejs_eventloop_stalls_total` counts stalls by `route`.
 *
 * @example
 * ```ts
 * import { toHttpHandler } from 'sluice';
 * import { healthRoutes } from 'sluice/service';
 * import { metrics } from 'sluice/telemetry';
 *
 * const monitor = metrics();
 * toHttpHandler(healthRoutes().and(monitor.routes), { filters: [monitor.filter] });
 * ```
 */
export function metrics(options: MetricsOptions = {}): Metrics {
  checkOptions('metrics', options, ['pools', 'topics', 'breakers', 'more']);
  const { pools = {}, topics = {}, breakers = {}, more } = options;
  const durations = new Map<string, Histogram[]>();
  const [delays, stalls, refusals] = [watchEventLoop(), watchStalls(), new Counter()];
  let inFlight = 0;

  const histogramOf = (method: string, route: string, status: number): Histogram => {
    const ofRoute = durations.get(route) ?? [];
    for (const each of ofRoute) if (each.labels.status === status && each.labels.method === method) return each;
    const histogram = new Histogram({ method, route, status });
    durations.set(route, [...ofRoute, histogram]);
    return histogram;
  };

  const filter = checking(({ method, root }) => {
    const start = clock();
    inFlight++;
    root.onFinished(({ status = CLIENT_LEFT }) => {
      inFlight--;
      const [route, reason] = [root.matchedPattern() ?? 'none', root.refusalReason()];
      histogramOf(methodLabel(method), route, status).observe((clock() - start) / 1000);
      if (reason !== undefined) refusals.add({ route, reason });
    });
    return undefined;
  });

  const scrape = async (): Promise<ServerResponse> => {
    const all = [...durations.values()].flat();
    const text = [
      family(
        'http_requests_total',
        'counter',
        'Requests that have ended.',
        all.map(({ labels, count }) => ({ labels, value: count })),
      ),
      family(
        'http_request_duration_seconds',
        'histogram',
        "From a request's head to its response's last byte.",
        all.flatMap((each) => each.samples()),
      ),
      family('http_requests_in_flight', 'gauge', 'Requests being handled.', [{ value: inFlight }]),
      processMetrics(delays),
      poolMetrics(pools),
      topicMetrics(topics),
      protectionMetrics(refusals, stalls, breakers),
    ];
    return ServerResponse.ok()
      .contentType('text/plain; version=0.0.4; charset=utf-8')
      .bodyValue(merged(text.join(''), (await more?.()) ?? ''));
  };
  return { filter, routes: route(GET('/metrics'), scrape) };
}
