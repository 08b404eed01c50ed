// The predicates are exported here too, so that clients can share a module of endpoints without importing the server.
export { accept, contentType, DELETE, GET, HEAD, OPTIONS, PATCH, POST, PUT } from '../routing/index.ts';
export { type Client, type ClientOptions, clientFor } from './client/client-for.ts';
export {
  type Contract,
  type EventsOf,
  eventsOf,
  type FormOf,
  type SocketOf,
  type StreamOf,
  socketOf,
  streamOf,
} from './contract.ts';
export { formOf } from './form.ts';
export {
  type OpenApiDocument,
  type OpenApiInfo,
  type OpenApiOptions,
  openApi,
  openApiRoute,
} from './open-api/document.ts';
export { openApiPage } from './open-api/page.ts';
export type { Credential, SecurityScheme } from './security-scheme.ts';
export { type Authentication, authentication } from './server/authentication.ts';
export { type Endpoint, endpoint, type HandlerOf } from './server/endpoint.ts';
