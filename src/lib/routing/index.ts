export type { ErrorHandler, Filter, HandlerFunction, HandlerResult } from './handler.ts';
export {
  accept,
  all,
  contentType,
  cookie,
  DELETE,
  GET,
  HEAD,
  header,
  method,
  OPTIONS,
  PATCH,
  POST,
  type Predicate,
  PUT,
  path,
  queryParam,
  type RequestPredicate,
} from './predicates.ts';
export type { ServerRequest } from './request.ts';
export type { RequestBuilder } from './request-builder.ts';
export { type ResponseBuilder, ServerResponse, type Streamed } from './response.ts';
export { nest, type RouterFunction, route } from './router.ts';
export { type HttpHandlerOptions, toHttpHandler } from './to-http-handler.ts';
