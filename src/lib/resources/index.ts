export { packageDirectory } from './package-directory.ts';
export { type ResourceOptions, resources } from './resources.ts';
