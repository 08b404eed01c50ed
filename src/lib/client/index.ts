export { CONNECTION_OPTIONS, type ConnectionOptions } from './agent.ts';
export { multipartBody } from './multipart-body.ts';
export * from './public.ts';
export type { Connector, RawResponse } from './request.ts';
export { type Draft, Requester, RequestSpec } from './request-spec.ts';
export { EXCHANGE_OPTIONS, type ExchangeOptions, Lease, Sender } from './sender.ts';
export { undiciConnector } from './undici.ts';
export { encodeValue, expand, parseBase } from './uri.ts';
export { WebClientRequest } from './web-client.ts';
