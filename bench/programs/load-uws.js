import { createRequire } from 'node:module';

// The build that Sluice picks on this Node, and like Sluice without uWS's own header.
export const uws = createRequire(import.meta.url)(
  process.versions.node.startsWith('20.') ? 'uws-node20' : 'uWebSockets.js',
);
uws._cfg('silent');
