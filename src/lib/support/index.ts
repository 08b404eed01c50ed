export { checkPositive, LONGEST_TIMER } from './arguments.ts';
export { BoundedCache } from './bounded-cache.ts';
export { clock } from './clock.ts';
export { checkDirectory } from './directory.ts';
export { DRAIN, type Drainable } from './drainable.ts';
export { normalizeAddress } from './ip-address.ts';
export { LazySignal } from './lazy-signal.ts';
export { memoized } from './memo.ts';
export { beforeProcessEnds, isHandled } from './process-end.ts';
