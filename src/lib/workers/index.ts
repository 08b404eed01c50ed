export { poolFor } from './pool.ts';
export * from './public.ts';
