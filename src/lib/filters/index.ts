export { requestId } from '../http/index.ts';
export { bearerToken } from './bearer-token.ts';
export { type CompressionOptions, compression } from './compression.ts';
export { type CorsOptions, cors } from './cors.ts';
export { type ForwardedOptions, forwardedHeaders } from './forwarded-headers.ts';
export { locale, requestLocale } from './locale.ts';
export { type RequestLogOptions, requestLog, withRequestId } from './request-log.ts';
export { securityHeaders } from './security-headers.ts';
