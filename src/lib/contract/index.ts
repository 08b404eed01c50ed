// The predicates are exported here too, so that clients can share a module of endpoints without importing the server.
export { accept, contentType, DELETE, GET, HEAD, OPTIONS, PATCH, POST, PUT } from '../routing/index.ts';
export type { Authentication } from './authentication.ts';
export { type Client, clientFor } from './client/client-for.ts';
export {
  type FetchClient,
  type FetchClientOptions,
  FetchResponseError,
  fetchClientFor,
} from './client/fetch-client-for.ts';
export type { TypedSocket } from './client/fetch-socket.ts';
export type { ClientOptions } from './client/types.ts';
export {
  type BytesOf,
  bytesOf,
  type Contract,
  type EventsOf,
  eventsOf,
  type FormOf,
  formOf,
  type SocketOf,
  type StreamOf,
  socketOf,
  streamOf,
} from './contract.ts';
export {
  type OpenApiDocument,
  type OpenApiInfo,
  type OpenApiOptions,
  openApi,
  openApiRoute,
} from './open-api/document.ts';
export { openApiPage } from './open-api/page.ts';
export type { Credential, SecurityScheme } from './security-scheme.ts';
export { authentication } from './server/authentication.ts';
export { type Endpoint, endpoint, type HandlerOf } from './server/endpoint.ts';
export { withLookUp } from './server/with-look-up.ts';
