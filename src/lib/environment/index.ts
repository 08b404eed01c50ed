// What a service finds around it: optional packages, directories, Redis and sibling processes.
export { checkDirectory } from './directory.ts';
export { listenerPort, refuseProcessMemory, SHARED_PORT } from './listener-process.ts';
export { requirePeer, resolvePeer } from './peer.ts';
export { checkPrefix, connectToRedis } from './redis.ts';
export { listenToRedis } from './redis-listener.ts';
