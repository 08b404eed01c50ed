export { isCredential, MASK } from './credentials.ts';
export { readerKind } from './descriptor.ts';
export { type JsonLoggerOptions, jsonLogger, LOG_LEVELS, type LogLevel, logOutput } from './json-logger.ts';
export { addingFields, consoleLogger, type EncodedLogMethod, type Logger, requestId } from './logger.ts';
