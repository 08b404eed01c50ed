export { type AllCoresOptions, onAllCores, type SharedPort } from '../cluster/index.ts';
export { isProbe } from '../http/index.ts';
export { type JsonLoggerOptions, jsonLogger, type LogLevel } from '../logging/index.ts';
export { choiceSetting, integerSetting, readSettings, secretSetting, serviceSettings } from '../settings/index.ts';
export { healthRoutes, type ReadinessCheck } from './health.ts';
export { type Closeable, exitOnFailure, type Lifecycle, lifecycle, type ShutdownOptions } from './lifecycle.ts';
export { runService, type Service, type StartedService } from './run.ts';
