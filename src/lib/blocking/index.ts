export { type BlockingDetector, type DetectorOptions, detectBlocking } from './detector.ts';
export { BlockingOperationError } from './error.ts';
export { allowBlocking, markAsBlocking } from './guard.ts';
export type { BlockingIntegration, BlockingRule } from './rules.ts';
