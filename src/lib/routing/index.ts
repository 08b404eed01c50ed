export { type RouterBuilder, route } from './builder.ts';
export { alsoTrustedOrigins, refuseCrossOrigin, trustedOriginsOf } from './cross-origin.ts';
export type { ErrorHandler, Filter, Guard, HandlerFunction, HandlerResult } from './handler.ts';
export { leavesOf } from './matching/condition.ts';
export { templateOf } from './matching/path-pattern.ts';
export { type RouteTarget, targetsOf } from './matching/targets.ts';
export { checking, type RequestCheck, type ResponseChange } from './pipeline/checks.ts';
export type { AwaitedResult } from './pipeline/wait.ts';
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
  RequestPredicate,
} from './predicates.ts';
export type { ServerRequest } from './request.ts';
export { bodyToPassOn, readChunks, readForm } from './request-body.ts';
export type { RequestBuilder } from './request-builder.ts';
export type { RequestLabel } from './request-label.ts';
export { type ResponseBuilder, ServerResponse, type Streamed, type StreamSource, type Talking } from './response.ts';
export { routeBy } from './route-by.ts';
export { nest, type Route, type RouteDescription, type RouterFunction, routesOf } from './router.ts';
export { prepare } from './sending/prepare.ts';
export { isEventStream } from './sending/prepare-stream.ts';
export { sentPathOf } from './sent-path.ts';
export { type HttpHandlerOptions, toHttpHandler } from './to-http-handler.ts';
export { fromWebHeaders, isWebResponse } from './web-response.ts';
export { continuing, whenSettled } from './when-settled.ts';
