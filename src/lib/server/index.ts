export { findFreePort } from './address.ts';
export type { TlsOptions } from './engine.ts';
export { exchangesInMemory, type MemoryResponse, type MemorySink, serveInMemory, talkInMemory } from './memory.ts';
export type { MemorySocket } from './memory-socket.ts';
export { type NodeListenerOptions, toNodeListener } from './node/listener.ts';
export { type ServeOptions, type Server, serve } from './serve.ts';
export type { WebSocketLimits } from './web-socket-limits.ts';
