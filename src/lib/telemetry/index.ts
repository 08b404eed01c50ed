export { type Metrics, type MetricsOptions, metrics } from './metrics.ts';
export { traceCalls, traceContext, traceRequests } from './tracing.ts';
