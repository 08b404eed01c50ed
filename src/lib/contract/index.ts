// The predicates are here too, so that a module of endpoints can be shared with clients without the server.
export { accept, contentType, DELETE, GET, HEAD, OPTIONS, PATCH, POST, PUT } from '../routing/index.ts';
export { type Client, clientFor } from './client.ts';
export { type Contract, type StreamOf, streamOf } from './contract.ts';
export { type Endpoint, endpoint, type HandlerOf } from './endpoint.ts';
export { type OpenApiDocument, type OpenApiInfo, openApi, openApiRoute } from './open-api.ts';
