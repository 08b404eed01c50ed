export * from './public.ts';
export { UpstreamSocket } from './upstream-socket.ts';
