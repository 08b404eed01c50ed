// What the rest of the library may use, beside the public names.

export { cleanUpsSince } from './core/clean-ups.ts';
export { CONTEXT_OF } from './core/context.ts';
export { invalidArgument } from './core/errors.ts';
export { claim } from './core/hooks.ts';
export { checkOptions } from './core/options.ts';
export { inOwnContext } from './core/restore.ts';
export { currentClock } from './core/schedulers.ts';
export { Scope } from './core/scope.ts';
export { tied } from './operators/context.ts';
export { immediate } from './operators/immediate.ts';
export * from './public.ts';
