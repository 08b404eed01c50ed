// The public names, and the internal names that other folders of the library may use.

export { cleanUpsSince } from './core/clean-ups.ts';
export { CONTEXT_OF } from './core/context.ts';
export { invalidArgument } from './core/errors.ts';
export { claim } from './core/hooks.ts';
export { checkOptions } from './core/options.ts';
export { inOwnContext } from './core/restore.ts';
export { monotonicNow, withClock } from './core/schedulers.ts';
export { Scope } from './core/scope.ts';
export { tied } from './operators/context.ts';
export { immediate } from './operators/immediate.ts';
export * from './public.ts';
