export { sessionOf, sessions } from './filter.ts';
export { type MemoryStoreOptions, memoryStore } from './memory-store.ts';
export type { SessionOptions } from './options.ts';
export { type RedisStore, type RedisStoreOptions, redisStore } from './redis-store.ts';
export type { Session } from './session.ts';
export type { SessionStore } from './store.ts';
