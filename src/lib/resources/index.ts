export { packageDirectory } from './package-directory.ts';
export { type ResourceOptions, resources } from './resources.ts';
export { type SendFileOptions, sendFile } from './send-file.ts';
