export { checkPrefix, connectToRedis } from './connection.ts';
export { listenToRedis } from './listener.ts';
