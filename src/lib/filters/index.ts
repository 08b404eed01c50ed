export { requestId } from '../logging/index.ts';
export { bearerToken } from './bearer-token.ts';
export { type CompressionOptions, compression } from './compression.ts';
export { type CorsOptions, cors } from './cors.ts';
export { type ForwardedOptions, forwardedHeaders } from './forwarded-headers.ts';
export { locale, requestLocale } from './locale.ts';
export { type RateLimitOptions, rateLimit } from './overload/rate-limit.ts';
export {
  type RateCount,
  type RateLimitStore,
  type RedisRateLimitOptions,
  redisRateLimitStore,
} from './overload/rate-store.ts';
export { type ShedLoadOptions, shedLoad } from './overload/shed-load.ts';
export { type RequestLogOptions, requestLog, withRequestId } from './request-log.ts';
export { securityHeaders } from './security-headers.ts';
